// The basis functions' jumps and means on edges.
#pragma once

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/hp/fe_values.h>

#include <deque>
#include <set>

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
    double                    stiffness; // D_E
  };

  class EdgeValues
  {
  public:
    EdgeValues(Job &job, const Space &space, const Form &form, const unsigned int order)
      : job(job)
      , form(form)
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
      return tabulate(cell, cell, dofs_of(cell), fe, [&](const Sides &moduli, auto i, auto q) {
        return form.boundary(fe, moduli[0], i, q);
      });
    }

    // The basis on the edge that `boundary` has just returned.
    const FEFaceValues<2> &boundary_basis() const { return plus.get_present_fe_values(); }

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
      const auto trace_of = [&](const Sides &moduli, auto i, auto q) { return form.interior(fe, moduli, i, q); };
      return tabulate(cell, other, fe.get_interface_dof_indices(), fe.get_fe_face_values(0), trace_of);
    }

  private:
    // FEInterfaceValues takes one element for both sides before deal.II 9.5.
    Edge between_degrees(const Cell &cell, unsigned int face, const Cell &other, unsigned int back)
    {
      plus.reinit(cell, face);
      minus.reinit(other, back);
      const FEFaceValues<2> *sides[]{&plus.get_present_fe_values(), &minus.get_present_fe_values()};
      require_same_points(*sides[0], *sides[1]);

      // A shared dof must stand once: AffineConstraints silently drops a second entry.
      const Dofs                        own[]{dofs_of(cell), dofs_of(other)};
      std::set<types::global_dof_index> joint(own[0].begin(), own[0].end());
      joint.insert(own[1].begin(), own[1].end());
      const Dofs dofs(joint.begin(), joint.end());

      return tabulate(cell, other, dofs, *sides[0], [&](const Sides &moduli, auto i, auto q) {
        Trace sum{0, 0};
        for (const unsigned int side : {0, 1})
          if (const auto place = std::find(own[side].begin(), own[side].end(), dofs[i]);
              place != own[side].end())
            {
              const Trace one_sided = form.boundary(*sides[side], moduli[side], place - own[side].begin(), q);
              sum.jump += one_sided.jump;
              sum.mean += one_sided.mean / 2;
            }
        return sum;
      });
    }

    template <typename TraceOf>
    Edge tabulate(const Cell                &cell,
                  const Cell                &other,
                  const Dofs                &dofs,
                  const FEFaceValuesBase<2> &fe,
                  const TraceOf             &trace_of)
    {
      const unsigned int here = cell->active_cell_index(), there = other->active_cell_index();
      const Sides        centres{{moduli_at(here, job.centre(here)), moduli_at(there, job.centre(there))}};

      Edge edge{dofs,
                Table<2, Trace>(dofs.size(), fe.n_quadrature_points),
                fe.get_JxW_values(),
                fe.get_quadrature_points(),
                fe.get_normal_vectors(),
                form.edge_stiffness(centres, fe.normal_vector(0))};
      for (const unsigned int q : fe.quadrature_point_indices())
        {
          const Sides moduli = form.sides(moduli_at(here, edge.points[q]), moduli_at(there, edge.points[q]));
          for (unsigned int i = 0; i < dofs.size(); ++i)
            edge.traces(i, q) = trace_of(moduli, i, q);
        }
      return edge;
    }

    Moduli moduli_at(const unsigned int cell, const Point<2> &point) { return job.material.at(cell, point).moduli; }

    static void require_same_points(const FEFaceValuesBase<2> &one, const FEFaceValuesBase<2> &two)
    {
      const Point<2> &first  = one.quadrature_point(0);
      const auto     &others = two.get_quadrature_points();
      if (first.distance(others.front()) > first.distance(others.back()))
        throw std::logic_error("the two sides of an edge run through it in opposite directions");
    }

    const UpdateFlags flags = update_values | update_gradients | update_hessians |
                              update_quadrature_points | update_normal_vectors | update_JxW_values |
                              update_jacobian_pushed_forward_grads;
    Job                             &job;
    const Form                      &form;
    const hp::QCollection<1>         rule;
    hp::FEFaceValues<2>              plus, minus;
    std::deque<FEInterfaceValues<2>> interfaces;
  };
} // namespace plate
