// The load F, and the values that the supports impose.
#pragma once

#include "edges.h"
#include "points.h"
#include "segments.h"

namespace plate
{
  // F = source + boundary + factor · penalty
  struct Load
  {
    Vector<double> source, boundary, penalty;
  };

  // ∫ f v
  inline void add_source(Job &job, const Space &space, Vector<double> &source)
  {
    hp::FEValues<2> cell_values(space.mapping,
                                space.elements,
                                space.cell_rules(job.load_order),
                                update_values | update_quadrature_points | update_JxW_values);
    for (const Cell &cell : space.own_cells())
      {
        cell_values.reinit(cell, space.rule_of(cell));
        const FEValues<2> &fe = cell_values.get_present_fe_values();
        Vector<double>     local(fe.dofs_per_cell);
        for (const unsigned int q : fe.quadrature_point_indices())
          {
            const double f = job.f(fe.quadrature_point(q));
            for (const unsigned int i : fe.dof_indices())
              local[i] += f * fe.shape_value(i, q) * fe.JxW(q);
          }
        space.continuity.distribute_local_to_global(local, dofs_of(cell), source);
      }
  }

  // F v(x₀), on the rank that owns the cell. The basis is continuous, so one of the cells that
  // meet at x₀ stands for all.
  inline void
  add_force(const Space &space, const Cell &cell, const Point<2> &point, const double force, Vector<double> &source)
  {
    if (!cell->is_locally_owned())
      return;
    Vector<double> local = basis_at(space, cell, point);
    local *= force;
    space.continuity.distribute_local_to_global(local, dofs_of(cell), source);
  }

  // Σ F v(x₀)
  inline void add_point_loads(const Job &job, const Space &space, Vector<double> &source)
  {
    for (auto load = job.point_loads.begin(); load != job.point_loads.end(); load += 3)
      {
        const Point<2> point(load[0], load[1]);
        add_force(space, cell_around(job, space, point), point, load[2], source);
      }
  }

  // Σ ∫ q v, with Gauss's rule on each piece of a segment
  inline void add_line_loads(const Job &job, const Space &space, Vector<double> &source)
  {
    const QGauss<1> rule(job.load_order / 2 + 1);
    for (auto load = job.line_loads.begin(); load != job.line_loads.end(); load += 5)
      {
        const Point<2>            start(load[0], load[1]), end(load[2], load[3]);
        const std::vector<double> shares = cuts(job, start, end);
        for (std::size_t piece = 0; piece + 1 < shares.size(); ++piece)
          {
            const Point<2>     from  = start + shares[piece] * (end - start);
            const Tensor<1, 2> span  = (shares[piece + 1] - shares[piece]) * (end - start);
            const Cell         cell  = cell_around(job, space, from + span / 2.);
            const double       force = load[4] * span.norm();
            for (unsigned int q = 0; q < rule.size(); ++q)
              add_force(space, cell, from + rule.point(q)[0] * span, force * rule.weight(q), source);
          }
      }
  }

  // div M(u) − N ∇u for the problem's u. The product rule differentiates the moduli too.
  inline Tensor<1, 2> shear_force(Job &job, const Form &form, const unsigned int cell, const Point<2> &x)
  {
    const Job::Given u              = job.u(x);
    const Moduli     moduli         = job.material.at(cell, x).moduli;
    const auto       hessian_slopes = job.slopes_of_hessian(x);
    const auto       moduli_slopes  = job.material.slopes(cell, x);

    Tensor<1, 2> force = -(job.tension * u.gradient);
    for (const unsigned int axis : {0, 1})
      force += (form.moment(moduli, hessian_slopes[axis]) + form.moment(moduli_slopes[axis], u.hessian))[axis];
    return force;
  }

  // ∫ ∂ₙu (D_E σ_E/h_E ∂ₙv − M_nn(v)) where the slope is imposed, and ∫ M_nn(u) ∂ₙv where it is not;
  // ∫ M_nt(u) ∂ₜv − (div M(u) − N ∇u) · n v where the deflection is not.
  inline void
  add_edge_loads(Job &job, const Space &space, const Form &form, const std::vector<double> &sigma, Load &load)
  {
    EdgeValues edge_values(job, space, form, job.load_order);

    const auto add = [&](const Cell &cell, const unsigned int face) {
      const Kind             kind = space.kind(cell, face);
      const Edge             edge = edge_values.boundary(cell, face);
      const FEFaceValues<2> &fe   = edge_values.boundary_basis();

      const unsigned int index  = cell->active_cell_index();
      const double       h      = cell->face(face)->measure();
      const double       weight = form.penalty(edge.stiffness, sigma[space.side(cell, face)], h);
      Vector<double>     boundary(edge.dofs.size()), penalty(boundary);

      for (const unsigned int q : fe.quadrature_point_indices())
        {
          const Point<2>    &x = edge.points[q];
          const Tensor<1, 2> n = edge.normals[q], t = cross_product_2d(n);
          const Tensor<2, 2> M = form.moment(job.material.at(index, x).moduli, job.u(x).hessian);

          const bool   has_forces = job.has_shear_data && !fixes_deflection(kind);
          const double slope      = fixes_slope(kind) ? form.given_slope(x, n) : 0;
          const double bending    = fixes_slope(kind) ? 0 : n * M * n + job.applied_moment(x);
          const double twist      = has_forces ? n * M * t : 0;
          const double shear      = has_forces ? shear_force(job, form, index, x) * n : 0;
          for (const unsigned int i : fe.dof_indices())
            {
              const Trace &v = edge.traces(i, q);
              boundary[i] += (bending * v.jump - slope * v.mean) * edge.ds[q];
              boundary[i] += (twist * (fe.shape_grad(i, q) * t) - shear * fe.shape_value(i, q)) * edge.ds[q];
              penalty[i] += weight * slope * v.jump * edge.ds[q];
            }
        }
      space.continuity.distribute_local_to_global(boundary, edge.dofs, load.boundary);
      space.continuity.distribute_local_to_global(penalty, edge.dofs, load.penalty);
    };

    for (const Cell &cell : space.own_cells())
      for (const unsigned int face : cell->face_indices())
        if (cell->at_boundary(face))
          add(cell, face);
  }

  // The whole vectors, on every rank. σ is by (cell, side).
  inline Load assemble_load(Job &job, const Space &space, const Form &form, const std::vector<double> &sigma)
  {
    const Vector<double> zero(space.dofs.n_dofs());
    Load                 load{zero, zero, zero};
    add_source(job, space, load.source);
    add_point_loads(job, space, load.source);
    add_line_loads(job, space, load.source);
    add_edge_loads(job, space, form, sigma, load);
    for (Vector<double> *part : {&load.source, &load.boundary, &load.penalty})
      ranks::sum(*part);
    return load;
  }

  // (dof,): 1 on clamped and simply supported edges, on walls and at point supports, whichever rank has them.
  inline std::vector<std::int32_t> supported_dofs(const Job &job, const Space &space)
  {
    const std::set<unsigned int> points(job.point_supports.begin(), job.point_supports.end());
    std::vector<std::int32_t>    is_supported(space.dofs.n_dofs());
    for (const Cell &cell : space.own_cells())
      {
        for (const unsigned int vertex : cell->vertex_indices())
          if (points.count(cell->vertex_index(vertex)))
            is_supported[cell->vertex_dof_index(vertex, 0, cell->active_fe_index())] = 1;

        for (const unsigned int face : cell->face_indices())
          if (space.is_supported(cell, face))
            {
              Dofs on_face(cell->get_fe().n_dofs_per_face(face));
              cell->face(face)->get_dof_indices(on_face, cell->active_fe_index());
              // On a wall between two degrees, the dofs of the higher follow those of the lower.
              for (const auto dof : on_face)
                is_supported[dof] = !space.continuity.is_constrained(dof);
            }
      }
    ranks::max(is_supported);
    return is_supported;
  }

  inline Values imposed_values(Job &job, const Space &space, const Form &form)
  {
    const auto     is_supported = supported_dofs(job, space);
    Vector<double> u(is_supported.size());
    for (const types::global_dof_index dof : space.dofs.locally_owned_dofs())
      if (is_supported[dof])
        u[dof] = job.u(space.nodes[dof]).value;
    ranks::sum(u);

    Values values;
    for (types::global_dof_index dof = 0; dof < u.size(); ++dof)
      if (form.is_fixed(is_supported[dof]))
        values[dof] = u[dof];
    return values;
  }
} // namespace plate
