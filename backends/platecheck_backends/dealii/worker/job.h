// A job, as the harness describes it.
#pragma once

#include <deal.II/base/point.h>
#include <deal.II/base/tensor.h>

#include "formulas.h"
#include "wire.h"

namespace plate
{
  using namespace dealii;

  struct Job
  {
    explicit Job(const wire::File &file)
      : vertices(file.array<double>("vertices"))
      , cells(file.array<unsigned int>("cells"))
      , n_corners(file.shape("cells").at(1))
      , degrees(file.array<unsigned int>("degrees"))
      , simply_supported(file.array<int>("simply_supported"))
      , has_exact(file.scalar<int>("has_exact"))
      , a(file.scalar<double>("a"))
      , factors(file.array<double>("factors"))
      , trace_constants(file.array<double>("trace_constants"))
      , cell_order(file.scalar<int>("cell_order"))
      , edge_order(file.scalar<int>("edge_order"))
      , load_order(file.scalar<int>("load_order"))
      , error_order(file.scalar<int>("error_order"))
      , corner_cells(file.array<unsigned int>("corner_cells"))
      , corner_points(file.array<double>("corner_points"))
      , corner_weights(file.array<double>("corner_weights"))
      , fault(file.text("fault"))
      , source(file.text("muparser.f"))
      , solution(file.text("muparser.u"))
      , interior_rule(file.text("muparser.interior"))
      , boundary_rule(file.text("muparser.boundary"))
    {}

    struct Given
    {
      double       value;
      Tensor<1, 2> gradient;
      Tensor<2, 2> hessian;
    };

    double f(const Point<2> &point)
    {
      evaluate(source, point);
      return source["f"];
    }

    // The exact solution, or else the boundary data.
    Given u(const Point<2> &point)
    {
      evaluate(solution, point);
      const double xy            = solution["u_xy"];
      const double hessian[2][2] = {{solution["u_xx"], xy}, {xy, solution["u_yy"]}};
      return {solution["u"], Point<2>(solution["u_x"], solution["u_y"]), Tensor<2, 2>(hessian)};
    }

    std::vector<double>       vertices;
    std::vector<unsigned int> cells;
    unsigned int              n_corners;
    std::vector<unsigned int> degrees;
    std::vector<int>          simply_supported;
    bool                      has_exact;
    double                    a;
    std::vector<double>       factors, trace_constants;
    unsigned int              cell_order, edge_order, load_order, error_order;
    std::vector<unsigned int> corner_cells;
    std::vector<double>       corner_points, corner_weights;
    std::string               fault;
    Formulas                  source, solution, interior_rule, boundary_rule;

  private:
    static void evaluate(Formulas &formulas, const Point<2> &point)
    {
      formulas["x"] = point[0];
      formulas["y"] = point[1];
      formulas.evaluate();
    }
  };
} // namespace plate
