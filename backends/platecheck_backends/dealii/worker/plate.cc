// One job from start to end: terms, load, a solve for each penalty factor, errors.
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/numerics/matrix_tools.h>

#include <array>
#include <chrono>

#include "assembly.h"

namespace plate
{
  namespace
  {
    // F = source + boundary + factor · penalty
    struct Load
    {
      Vector<double> source, boundary, penalty;
    };

    class Plate
    {
    public:
      Plate(Job &job, const Form &form)
        : job(job)
        , form(form)
        , space(job)
      {}

      wire::File run()
      {
        lap("mesh");
        assemble_terms(job, space, form, terms);
        lap("assemble");
        const Load load = assemble_load();
        const auto given = boundary_values();
        lap("load");

        wire::File                  result;
        std::vector<Vector<double>> solutions;
        for (const double factor : job.factors)
          {
            const std::string prefix = std::to_string(solutions.size()) + ".";
            Vector<double>    F      = load.source;
            F.add(1, load.boundary, factor, load.penalty);
            Vector<double> &u_h        = solutions.emplace_back(solve(factor, F, given));
            const double    compliance = load.source * u_h;
            space.put(result, prefix + "load", F);
            space.put(result, prefix + "solution", u_h);
            result.put(prefix + "compliance", &compliance, {});
          }
        lap("solve");

        if (job.has_exact)
          {
            const auto errors = integrate_errors(solutions);
            for (std::size_t i = 0; i < errors.size(); ++i)
              result.put(std::to_string(i) + ".errors", errors[i].data(), {4});
          }
        lap("errors");

        Dofs fixed;
        for (const auto &entry : given)
          fixed.push_back(entry.first);
        space.put_basis(result, fixed);
        space.put(result, "cell", terms.cell);
        space.put(result, "consistency_interior", terms.consistency_interior);
        space.put(result, "consistency_boundary", terms.consistency_boundary);
        space.put(result, "penalty_interior", terms.penalty_interior);
        space.put(result, "penalty_boundary", terms.penalty_boundary);
        result.put("sigma", terms.sigma.data(), {job.degrees.size(), job.n_corners});
        result.put("seconds", "{" + seconds.substr(1) + "}");
        result.put("versions", R"({"deal.II": ")" DEAL_II_PACKAGE_VERSION R"("})");
        return result;
      }

    private:
      using Clock = std::chrono::steady_clock;

      Load assemble_load() const
      {
        const Vector<double> zero(space.dofs.n_dofs());
        Load                 load{zero, zero, zero};
        hp::FEValues<2>      cell_values(space.mapping,
                                    space.elements,
                                    space.cell_rules(job.load_order),
                                    update_values | update_quadrature_points | update_JxW_values);
        EdgeValues           edge_values(space, form, job.load_order);

        for (const Cell &cell : space.own_cells())
          {
            cell_values.reinit(cell, space.rule_of(cell));
            const FEValues<2> &fe = cell_values.get_present_fe_values();
            Vector<double>     source(fe.dofs_per_cell), boundary(source), penalty(source);
            for (const unsigned int q : fe.quadrature_point_indices())
              {
                const double f = job.f(fe.quadrature_point(q));
                for (const unsigned int i : fe.dof_indices())
                  source[i] += f * fe.shape_value(i, q) * fe.JxW(q); // ∫ f v
              }

            for (const unsigned int face : cell->face_indices())
              if (cell->at_boundary(face))
                add_edge_load(cell, face, edge_values.boundary(cell, face), boundary, penalty);

            space.continuity.distribute_local_to_global(source, dofs_of(cell), load.source);
            space.continuity.distribute_local_to_global(boundary, dofs_of(cell), load.boundary);
            space.continuity.distribute_local_to_global(penalty, dofs_of(cell), load.penalty);
          }
        for (Vector<double> *part : {&load.source, &load.boundary, &load.penalty})
          ranks::sum(*part);
        return load;
      }

      // ∫ ∂ₙu (σ_E/h_E ∂ₙv − ∂ₙₙv) on a clamped edge, ∫ ∂ₙₙu ∂ₙv on a simply supported one
      void add_edge_load(const Cell        &cell,
                         const unsigned int face,
                         const Edge        &edge,
                         Vector<double>    &boundary,
                         Vector<double>    &penalty) const
      {
        const bool   is_clamped = !job.simply_supported[space.side(cell, face)];
        const double weight     = weight_of(cell, face);
        for (unsigned int q = 0; q < edge.ds.size(); ++q)
          {
            const Tensor<1, 2> &n       = edge.normals[q];
            const double        slope   = is_clamped ? form.given_slope(edge.points[q], n) : 0;
            const double        bending = is_clamped ? 0 : n * job.u(edge.points[q]).hessian * n;
            for (unsigned int i = 0; i < edge.dofs.size(); ++i)
              {
                const Trace &v = edge.traces(i, q);
                boundary[i] += (bending * v.jump - slope * v.mean) * edge.ds[q];
                penalty[i] += weight * slope * v.jump * edge.ds[q];
              }
          }
      }

      Values boundary_values() const
      {
        const IndexSet boundary = DoFTools::extract_boundary_dofs(space.dofs);
        Values         values;
        for (const types::global_dof_index dof : space.dofs.locally_owned_dofs())
          if (form.is_fixed(boundary.is_element(dof)))
            values[dof] = job.u(space.nodes[dof]).value;
        return ranks::united(values);
      }

      // LU with pivoting, because a weak penalty makes the system indefinite.
      Vector<double> solve(const double factor, Vector<double> F, const Values &given) const
      {
        SparseMatrix<double> A(space.pattern), J(space.pattern), c(space.pattern);
        J.copy_from(terms.consistency_interior).add(1., terms.consistency_boundary);
        c.copy_from(terms.penalty_interior).add(1., terms.penalty_boundary);
        auto a_pw_ij = terms.cell.begin();
        for (auto A_ij = A.begin(), J_ij = J.begin(), c_ij = c.begin(), end = A.end(); A_ij != end;
             ++A_ij, ++a_pw_ij, ++J_ij, ++c_ij)
          {
            const double J_ji = J.el(A_ij->column(), A_ij->row());
            A_ij->value() = form.entry(a_pw_ij->value(), J_ij->value(), J_ji, factor * c_ij->value());
          }
        if (ranks::count() > 1)
          return ranks::solve(space.dofs, A, F, given);
        for (const auto &line : space.continuity.get_lines())
          A.set(line.index, line.index, 1);

        Vector<double> u_h(F.size());
        MatrixTools::apply_boundary_values(given, A, u_h, F);
        try
          {
            SparseDirectUMFPACK inverse;
            inverse.initialize(A);
            inverse.vmult(u_h, F);
          }
        catch (const SparseDirectUMFPACK::ExcUMFPACKError &)
          {
            std::fill(u_h.begin(), u_h.end(), std::numeric_limits<double>::quiet_NaN());
          }
        space.continuity.distribute(u_h);
        return u_h;
      }

      // For each solution: u − u_h in L², the H¹ and broken H² seminorms, and ‖·‖_h.
      std::vector<std::array<double, 4>>
      integrate_errors(const std::vector<Vector<double>> &solutions) const
      {
        std::vector<std::array<double, 4>> errors(solutions.size());
        hp::FEValues<2>                    cell_values(space.mapping,
                                    space.elements,
                                    space.cell_rules(job.error_order),
                                    update_values | update_gradients | update_hessians |
                                      update_quadrature_points | update_JxW_values);
        EdgeValues                         edge_values(space, form, job.error_order);

        for (const Cell &cell : space.own_cells())
          {
            cell_values.reinit(cell, space.rule_of(cell));
            const FEValues<2> &fe   = cell_values.get_present_fe_values();
            const Dofs         dofs = dofs_of(cell);
            for (const unsigned int q : fe.quadrature_point_indices())
              {
                const Job::Given u = job.u(fe.quadrature_point(q));
                for (std::size_t s = 0; s < solutions.size(); ++s)
                  {
                    Job::Given error = u;
                    for (const unsigned int i : fe.dof_indices())
                      {
                        error.value -= solutions[s][dofs[i]] * fe.shape_value(i, q);
                        error.gradient -= solutions[s][dofs[i]] * fe.shape_grad(i, q);
                        error.hessian -= solutions[s][dofs[i]] * fe.shape_hessian(i, q);
                      }
                    errors[s][0] += error.value * error.value * fe.JxW(q);
                    errors[s][1] += error.gradient.norm_square() * fe.JxW(q);
                    errors[s][2] += error.hessian.norm_square() * fe.JxW(q);
                  }
              }

            for (const unsigned int face : cell->face_indices())
              if (const bool outer = cell->at_boundary(face); outer || cell < cell->neighbor(face))
                {
                  const Edge edge =
                    outer ? edge_values.boundary(cell, face) : edge_values.interior(cell, face);
                  for (std::size_t s = 0; s < solutions.size(); ++s)
                    errors[s][3] += job.factors[s] * weight_of(cell, face) *
                                    squared_jump(edge, outer, solutions[s]);
                }
          }
        for (auto &squares : errors)
          ranks::sum(squares);
        for (auto &[l2, h1, h2, h] : errors)
          h = std::sqrt(h2 + h), h2 = std::sqrt(h2), h1 = std::sqrt(h1), l2 = std::sqrt(l2);
        return errors;
      }

      // ‖[∂ₙ(u − u_h)]‖²_E
      double squared_jump(const Edge &edge, const bool outer, const Vector<double> &u_h) const
      {
        double sum = 0;
        for (unsigned int q = 0; q < edge.ds.size(); ++q)
          {
            double jump = outer ? job.u(edge.points[q]).gradient * edge.normals[q] : 0;
            for (unsigned int i = 0; i < edge.dofs.size(); ++i)
              jump -= u_h[edge.dofs[i]] * edge.traces(i, q).jump;
            sum += jump * jump * edge.ds[q];
          }
        return sum;
      }

      double weight_of(const Cell &cell, const unsigned int face) const
      {
        return form.weight(terms.sigma[space.side(cell, face)], cell->face(face)->measure());
      }

      void lap(const std::string &stage)
      {
        const auto start = std::exchange(last_lap, Clock::now());
        const auto spent = std::chrono::duration<double>(last_lap - start).count();
        seconds += ",\"" + stage + "\":" + std::to_string(spent);
      }

      Clock::time_point last_lap = Clock::now();
      std::string       seconds;
      Job              &job;
      const Form       &form;
      const Space       space;
      Terms             terms;
    };
  } // namespace

  wire::File solve(Job &job, const Form &form)
  {
    return Plate(job, form).run();
  }
} // namespace plate
