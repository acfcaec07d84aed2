// The worker for `platecheck selftest`: the real form, with the job's fault planted in it.
#include "form.h"
#include "serve.h"

namespace plate
{
  class FaultyForm : public Form
  {
  public:
    explicit FaultyForm(Job &job)
      : Form(job)
    {
      if (is("low-quadrature"))
        job.cell_order = job.edge_order = 1;
      if (is("tension-sign"))
        job.tension *= -1.;
    }

    Tensor<2, 2> hessian(const FEValuesBase<2> &fe, unsigned int i, unsigned int q) const override
    {
      Tensor<2, 2> hessian = Form::hessian(fe, i, q);
      if (is("curvature-dropped")) // D²φ = Kᵀ D̂²φ K − ∇φ · Kᵀ D̂²x K
        hessian += fe.shape_grad(i, q) * fe.jacobian_pushed_forward_grad(q);
      return hessian;
    }

    Tensor<2, 2> moment(const Moduli &moduli, const Tensor<2, 2> &hessian) const override
    {
      Moduli used = moduli;
      if (is("twist-factor-missing")) // M_xy = d66 u_xy
        used.d66 /= 2;
      return Form::moment(used, hessian);
    }

    Tensor<2, 2> cell_moment(const Moduli &moduli, const Tensor<2, 2> &hessian) const override
    {
      return is("laplacian") ? moduli.d11 * trace(hessian) * symmetric(1, 1, 0) : Form::cell_moment(moduli, hessian);
    }

    double bending(const Moduli &moduli, const Tensor<2, 2> &hessian, const Tensor<1, 2> &n) const override
    {
      return is("poisson-missing-from-means") ? moduli.d11 * (n * hessian * n) : Form::bending(moduli, hessian, n);
    }

    Sides sides(const Moduli &plus, const Moduli &minus) const override
    {
      return Form::sides(plus, is("wrong-side-material") ? plus : minus);
    }

    Trace interior(const FEInterfaceValues<2> &fe, const Sides &moduli, unsigned int i, unsigned int q) const override
    {
      Trace sum{0, 0};
      for (const unsigned int side : {0, 1})
        if (const auto dof = fe.interface_dof_to_dof_indices(i)[side];
            dof != numbers::invalid_unsigned_int)
          {
            const FEFaceValuesBase<2> &face = fe.get_fe_face_values(side);
            const unsigned int         point =
              side == 1 && is("reversed-quadrature") ? face.n_quadrature_points - 1 - q : q;
            const Tensor<1, 2> &n = face.normal_vector(point);
            sum.jump += (is("jump-swapped") ? -1 : 1) * face.shape_grad(dof, point) * n;
            sum.mean += bending(moduli[side], hessian(face, dof, point), n) / 2;
          }
      return sum;
    }

    Trace boundary(const FEFaceValues<2> &fe, const Moduli &moduli, unsigned int i, unsigned int q) const override
    {
      const auto [jump, mean] = Form::boundary(fe, moduli, i, q);
      if (is("boundary-left-out"))
        return {0, 0};
      return {is("flipped-normal") ? -jump : jump,
              is("boundary-consistency-left-out") ? 0 : is("boundary-halved") ? mean / 2 : mean};
    }

    double interior_sigma(double h, const Beside &plus, const Beside &minus) const override
    {
      const double factor = is("interior-sigma-halved") ? 0.5 : is("interior-sigma-doubled") ? 2 : 1;
      return factor * common_factor(plus.degree) *
             Form::interior_sigma(h, plus, is("one-area") ? plus : minus);
    }

    double boundary_sigma(double h, const Beside &plus) const override
    {
      const bool   halved = is("boundary-sigma-halved") || is("boundary-halved");
      const double factor = halved ? 0.5 : is("boundary-sigma-doubled") ? 2 : 1;
      return factor * common_factor(plus.degree) * Form::boundary_sigma(h, plus);
    }

    double weight(double sigma, double h) const override
    {
      return is("penalty-without-h") ? sigma : Form::weight(sigma, h);
    }

    double edge_stiffness(const Sides &centres, const Tensor<1, 2> &n) const override
    {
      return is("edge-stiffness-missing") ? centres[0].d11 : Form::edge_stiffness(centres, n);
    }

    double penalty(double stiffness, double sigma, double h) const override
    {
      return Form::penalty(is("stiffness-missing-from-penalty") ? 1 : stiffness, sigma, h);
    }

    double foundation(const Coefficients &here) const override
    {
      return is("foundation-lost") ? 0 : Form::foundation(here);
    }

    bool is_penalised(Kind kind) const override
    {
      return Form::is_penalised(kind) || (kind == Kind::free && is("penalty-on-free-edges"));
    }

    double given_slope(const Point<2> &point, const Tensor<1, 2> &n) const override
    {
      return is("slope-missing") ? 0 : Form::given_slope(point, n);
    }

    double unpenalised(double a_pw, double J_ij, double J_ji) const override
    {
      return Form::unpenalised(a_pw, J_ij, is("transpose-missing") ? 0 : J_ji);
    }

    bool is_fixed(bool is_supported) const override
    {
      return is_supported && !is("dirichlet-forgotten");
    }

  private:
    bool is(const char *fault) const { return job.fault == fault; }

    double common_factor(const double k) const
    {
      if (is("rectangle-rule")) // C_T = 4(k−1)² in place of 3k(k−1)/2
        return 8 * (k - 1) / (3 * k);
      return is("locking") ? 1e6 : 1;
    }
  };
} // namespace plate

int main(int argc, char **argv)
{
  return plate::serve(argc, argv, [](plate::Job &job) -> std::unique_ptr<plate::Form> {
    return std::make_unique<plate::FaultyForm>(job);
  });
}
