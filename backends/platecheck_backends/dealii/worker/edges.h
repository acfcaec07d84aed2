// The basis functions' jumps and means on edges.
#pragma once

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/hp/fe_values.h>

#include <deque>

#include "form.h"
#include "space.h"

namespace plate
{
  // The traces of the basis functions that live beside an edge, at its Gauss points.
  struct Edge
  {
    Dofs                      dofs;
    Table<2, Trace>           traces; // (dof, point)
    std::vector<double>       ds;
    std::vector<Point<2>>     points;
    std::vector<Tensor<1, 2>> normals;
  };

  class EdgeValues
  {
  public:
    EdgeValues(const Space &space, const Form &form, const unsigned int order)
      : form(form)
      , rule(QGauss<1>(order / 2 + 1))
      , plus(space.mapping, space.elements, rule, flags)
      , minus(space.mapping, space.elements, rule, flags)
    {
      for (unsigned int i = 0; i < space.elements.size(); ++i)
        interfaces.emplace_back(space.mapping[0], space.elements[i], rule[0], flags);
    }

    Edge boundary(const Cell &cell, const unsigned int face)
    {
      plus.reinit(cell, face);
      const FEFaceValues<2> &fe = plus.get_present_fe_values();
      return tabulate(dofs_of(cell), fe, [&](auto i, auto q) { return form.boundary(fe, i, q); });
    }

    Edge interior(const Cell &cell, const unsigned int face)
    {
      const Cell         other      = cell->neighbor(face);
      const unsigned int other_face = cell->neighbor_of_neighbor(face);
      if (cell->active_fe_index() != other->active_fe_index())
        return between_degrees(cell, face, other, other_face);

      constexpr auto        whole = numbers::invalid_unsigned_int;
      FEInterfaceValues<2> &fe    = interfaces[cell->active_fe_index()];
      fe.reinit(cell, face, whole, other, other_face, whole);
      require_same_points(fe.get_fe_face_values(0), fe.get_fe_face_values(1));
      return tabulate(fe.get_interface_dof_indices(), fe.get_fe_face_values(0), [&](auto i, auto q) {
        return form.interior(fe, i, q);
      });
    }

  private:
    // FEInterfaceValues takes one element for both sides before deal.II 9.5. Here each side
    // brings its own dofs, and those that they share add up in the global matrix.
    Edge between_degrees(const Cell &cell, unsigned int face, const Cell &other, unsigned int back)
    {
      plus.reinit(cell, face);
      minus.reinit(other, back);
      const FEFaceValues<2> &here = plus.get_present_fe_values(), &there = minus.get_present_fe_values();
      require_same_points(here, there);

      Dofs               dofs = dofs_of(cell);
      const unsigned int own  = dofs.size();
      for (const auto dof : dofs_of(other))
        dofs.push_back(dof);
      return tabulate(dofs, here, [&](auto i, auto q) {
        const Trace side = i < own ? form.boundary(here, i, q) : form.boundary(there, i - own, q);
        return Trace{side.jump, side.mean / 2};
      });
    }

    template <typename TraceOf>
    static Edge tabulate(const Dofs &dofs, const FEFaceValuesBase<2> &fe, const TraceOf &trace_of)
    {
      Edge edge{dofs,
                Table<2, Trace>(dofs.size(), fe.n_quadrature_points),
                fe.get_JxW_values(),
                fe.get_quadrature_points(),
                fe.get_normal_vectors()};
      for (unsigned int i = 0; i < dofs.size(); ++i)
        for (const unsigned int q : fe.quadrature_point_indices())
          edge.traces(i, q) = trace_of(i, q);
      return edge;
    }

    static void require_same_points(const FEFaceValuesBase<2> &one, const FEFaceValuesBase<2> &two)
    {
      const Point<2> &first = one.quadrature_point(0);
      if (first.distance(two.quadrature_point(0)) > first.distance(two.get_quadrature_points().back()))
        throw std::logic_error("the two sides of an edge run through it in opposite directions");
    }

    const UpdateFlags flags = update_gradients | update_hessians | update_quadrature_points |
                              update_normal_vectors | update_JxW_values |
                              update_jacobian_pushed_forward_grads;
    const Form                      &form;
    const hp::QCollection<1>         rule;
    hp::FEFaceValues<2>              plus, minus;
    std::deque<FEInterfaceValues<2>> interfaces;
  };
} // namespace plate
