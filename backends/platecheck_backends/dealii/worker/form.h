// The integrands of A_h(u,v) = a_pw(u,v) − J(u,v) − J(v,u) + c(u,v), and of its foundation.
#pragma once

#include <deal.II/fe/fe_interface_values.h>
#include <deal.II/fe/fe_values.h>

#include "job.h"

namespace plate
{
  // What a σ rule may use of a cell beside the edge.
  struct Beside
  {
    double area, diameter, degree, trace_constant;
  };

  struct Trace
  {
    double jump; // [∂ₙφ]
    double mean; // ⟨M_nn(φ)⟩
  };

  // The moduli at a point of an inner edge, from each of its two cells.
  using Sides = std::array<Moduli, 2>;

  class Form
  {
  public:
    explicit Form(Job &job)
      : job(job)
    {}
    virtual ~Form() = default;

    virtual Tensor<2, 2> hessian(const FEValuesBase<2> &fe, unsigned int i, unsigned int q) const
    {
      return fe.shape_hessian(i, q);
    }

    // M(u)
    virtual Tensor<2, 2> moment(const Moduli &moduli, const Tensor<2, 2> &hessian) const
    {
      return moduli.moment(hessian);
    }

    // M(u) in the cell term
    virtual Tensor<2, 2> cell_moment(const Moduli &moduli, const Tensor<2, 2> &hessian) const
    {
      return moment(moduli, hessian);
    }

    // M_nn(u) in the means
    virtual double bending(const Moduli &moduli, const Tensor<2, 2> &hessian, const Tensor<1, 2> &n) const
    {
      return n * moment(moduli, hessian) * n;
    }

    // In the means, each side has the material of its own cell.
    virtual Sides sides(const Moduli &plus, const Moduli &minus) const { return {{plus, minus}}; }

    virtual Trace interior(const FEInterfaceValues<2> &fe, const Sides &moduli, unsigned int i, unsigned int q) const
    {
      const Tensor<1, 2> &n    = fe.get_normal_vectors()[q];
      const auto          dofs = fe.interface_dof_to_dof_indices(i);
      double              mean = 0;
      for (const unsigned int side : {0, 1})
        if (dofs[side] != numbers::invalid_unsigned_int)
          mean += bending(moduli[side], hessian(fe.get_fe_face_values(side), dofs[side], q), n) / 2;
      return {fe.jump_in_shape_gradients(i, q) * n, mean};
    }

    // On the boundary, jump and mean are the one-sided traces.
    virtual Trace boundary(const FEFaceValues<2> &fe, const Moduli &moduli, unsigned int i, unsigned int q) const
    {
      const Tensor<1, 2> &n = fe.normal_vector(q);
      return {fe.shape_grad(i, q) * n, bending(moduli, hessian(fe, i, q), n)};
    }

    virtual double interior_sigma(double h, const Beside &plus, const Beside &minus) const
    {
      return apply(job.interior_rule, "interior", h, plus, minus);
    }

    virtual double boundary_sigma(double h, const Beside &plus) const
    {
      return apply(job.boundary_rule, "boundary", h, plus, plus);
    }

    // σ_E / h_E
    virtual double weight(double sigma, double h) const { return sigma / h; }

    // D_E, from the moduli at the centres of the cells. A boundary edge has its one cell twice.
    virtual double edge_stiffness(const Sides &centres, const Tensor<1, 2> &n) const
    {
      return std::max(centres[0].stiffness_across(n), centres[1].stiffness_across(n));
    }

    // D_E σ_E / h_E
    virtual double penalty(double stiffness, double sigma, double h) const { return stiffness * weight(sigma, h); }

    // The modulus of the foundation
    virtual double foundation(const Coefficients &here) const { return here.foundation; }

    // Whether c acts on such a boundary edge
    virtual bool is_penalised(Kind kind) const { return fixes_slope(kind); }

    // ∂ₙu on a clamped or guided edge
    virtual double given_slope(const Point<2> &point, const Tensor<1, 2> &n) const
    {
      return job.u(point).gradient * n;
    }

    // An entry of A_h − c from those of its terms, where J_ji is the entry of Jᵀ.
    virtual double unpenalised(double a_pw, double J_ij, double J_ji) const { return a_pw - J_ij - J_ji; }

    virtual bool is_fixed(bool is_supported) const { return is_supported; }

  protected:
    Job &job;

  private:
    double apply(Formulas &rule, const char *output, double h, Beside plus, Beside minus) const
    {
      rule["a"] = job.a;
      rule["h"] = h;
      rule["k"] = std::max(plus.degree, minus.degree);
      for (const auto &[side, cell] : {std::pair{"_p", plus}, std::pair{"_m", minus}})
        {
          const std::string suffix  = side;
          rule["area" + suffix]     = cell.area;
          rule["diameter" + suffix] = cell.diameter;
          rule["k" + suffix]        = cell.degree;
          rule["ct" + suffix]       = cell.trace_constant;
        }
      rule.evaluate();
      return rule[output];
    }
  };

  // Assemble, solve and integrate the errors.
  wire::File solve(Job &job, const Form &form);
} // namespace plate
