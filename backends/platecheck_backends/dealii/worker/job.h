// A job, as the harness describes it.
#pragma once

#include "material.h"

namespace plate
{
  enum class Kind // of a boundary edge
  {
    clamped,
    simply_supported,
    free,
    guided
  };

  inline bool fixes_deflection(const Kind kind)
  {
    return kind == Kind::clamped || kind == Kind::simply_supported;
  }

  inline bool fixes_slope(const Kind kind)
  {
    return kind == Kind::clamped || kind == Kind::guided;
  }

  // A rule on the unit cell that the harness prescribes. It has no points if there is none.
  struct GivenRule
  {
    GivenRule(const wire::File &file, const std::string &name)
      : weights(file.array<double>(name + "_weights"))
    {
      const auto coordinates = file.array<double>(name + "_points");
      for (std::size_t i = 0; i < coordinates.size(); i += 2)
        points.emplace_back(coordinates[i], coordinates[i + 1]);
    }

    std::vector<Point<2>> points;
    std::vector<double>   weights;
  };

  struct Job
  {
    explicit Job(const wire::File &file)
      : vertices(file.array<double>("vertices"))
      , cells(file.array<unsigned int>("cells"))
      , n_corners(file.shape("cells").at(1))
      , degrees(file.array<unsigned int>("degrees"))
      , kinds(read_kinds(file))
      , walls(file.array<int>("walls"))
      , material(file)
      , has_foundation(file.scalar<int>("has_foundation"))
      , wants_mass(file.scalar<double>("mass") != 0)
      , tension(read_tensor(file.array<double>("tension")))
      , compression(read_tensor(file.array<double>("compression")))
      , point_supports(file.array<unsigned int>("point_supports"))
      , point_loads(file.array<double>("point_loads"))
      , line_loads(file.array<double>("line_loads"))
      , has_shear_data(!file.text("muparser.shear").empty())
      , has_exact(file.scalar<int>("has_exact"))
      , a(file.scalar<double>("a"))
      , factors(file.array<double>("factors"))
      , trace_constants(file.array<double>("trace_constants"))
      , cell_order(file.scalar<int>("cell_order"))
      , edge_order(file.scalar<int>("edge_order"))
      , modal_order(file.scalar<int>("modal_order"))
      , load_order(file.scalar<int>("load_order"))
      , error_order(file.scalar<int>("error_order"))
      , corner_cells(file.array<unsigned int>("corner_cells"))
      , corner_rule(file, "corner")
      , cell_rule(file, "cell")
      , modal_rule(file, "modal")
      , fault(file.text("fault"))
      , source(file.text("muparser.f"))
      , edge_moment(file.text("muparser.moment"))
      , solution(file.text("muparser.u"))
      , third_derivatives(file.text("muparser.shear"))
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
      source.evaluate_at(point[0], point[1]);
      return source["f"];
    }

    // The moment that is applied to simply supported and free edges, besides M_nn(u).
    double applied_moment(const Point<2> &point)
    {
      edge_moment.evaluate_at(point[0], point[1]);
      return edge_moment["moment"];
    }

    // The exact solution, or else the boundary data.
    Given u(const Point<2> &point)
    {
      Formulas &u = solution;
      u.evaluate_at(point[0], point[1]);
      return {u["u"], Point<2>(u["u_x"], u["u_y"]), symmetric(u["u_xx"], u["u_yy"], u["u_xy"])};
    }

    // ∂D²u/∂x and ∂D²u/∂y
    std::array<Tensor<2, 2>, 2> slopes_of_hessian(const Point<2> &point)
    {
      Formulas &u = third_derivatives;
      u.evaluate_at(point[0], point[1]);
      return {{symmetric(u["u_xxx"], u["u_xyy"], u["u_xxy"]), symmetric(u["u_xxy"], u["u_yyy"], u["u_xyy"])}};
    }

    // Anticlockwise, and round again.
    Point<2> corner(const std::size_t cell, const unsigned int number) const
    {
      const std::size_t vertex = cells[cell * n_corners + number % n_corners];
      return {vertices[2 * vertex], vertices[2 * vertex + 1]};
    }

    // The mean of a cell's corners.
    Point<2> centre(const std::size_t cell) const
    {
      Point<2> sum;
      for (unsigned int number = 0; number < n_corners; ++number)
        sum += corner(cell, number);
      return sum / double(n_corners);
    }

    std::vector<double>       vertices;
    std::vector<unsigned int> cells;
    unsigned int              n_corners;
    std::vector<unsigned int> degrees;
    std::vector<Kind>         kinds; // (cell, side)
    std::vector<int>          walls; // (cell, side)
    Material                  material;
    bool                      has_foundation, wants_mass;
    Tensor<2, 2>              tension, compression;
    std::vector<unsigned int> point_supports;
    std::vector<double>       point_loads; // (load, 3): x, y and the force
    std::vector<double>       line_loads;  // (load, 5): the start, the end and the force per length
    bool                      has_shear_data, has_exact;
    double                    a;
    std::vector<double>       factors, trace_constants;
    unsigned int              cell_order, edge_order, modal_order, load_order, error_order;
    std::vector<unsigned int> corner_cells;
    GivenRule                 corner_rule, cell_rule, modal_rule;
    std::string               fault;
    Formulas                  source, edge_moment, solution, third_derivatives, interior_rule, boundary_rule;

  private:
    static std::vector<Kind> read_kinds(const wire::File &file)
    {
      const auto supported = file.array<int>("simply_supported");
      const auto free = file.array<int>("free"), guided = file.array<int>("guided");

      std::vector<Kind> kinds;
      for (std::size_t side = 0; side < supported.size(); ++side)
        kinds.push_back(supported[side] ? Kind::simply_supported :
                        free.at(side)   ? Kind::free :
                        guided.at(side) ? Kind::guided :
                                          Kind::clamped);
      return kinds;
    }

    static Tensor<2, 2> read_tensor(const std::vector<double> &entries)
    {
      const double rows[2][2] = {{entries.at(0), entries.at(1)}, {entries.at(2), entries.at(3)}};
      return Tensor<2, 2>(rows);
    }
  };
} // namespace plate
