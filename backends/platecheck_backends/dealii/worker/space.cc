#include "space.h"

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_simplex_p.h>
#include <deal.II/fe/mapping_fe.h>
#include <deal.II/fe/mapping_q.h>
#include <deal.II/grid/tria_description.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>

#include <set>

// From grid/grid_tools.h, which would add Boost.Geometry, and a third to all that is parsed.
namespace dealii::GridTools
{
  template <int dim>
  void consistently_order_cells(std::vector<CellData<dim>> &cells);
}

namespace plate
{
  Dofs dofs_of(const Cell &cell)
  {
    Dofs dofs(cell->get_fe().n_dofs_per_cell());
    cell->get_dof_indices(dofs);
    return dofs;
  }

  Space::Space(const Job &job)
    : mesh(ranks::empty_mesh())
    , dofs(*mesh)
    , job(job)
    , is_at_corner(job.degrees.size())
  {
    create_mesh();
    distribute_dofs();
    for (const unsigned int cell : job.corner_cells)
      is_at_corner[cell] = true;
  }

  void Space::create_mesh()
  {
    std::vector<Point<2>> vertices;
    for (std::size_t i = 0; i < job.vertices.size(); i += 2)
      vertices.emplace_back(job.vertices[i], job.vertices[i + 1]);

    std::vector<CellData<2>> cells(job.degrees.size(), CellData<2>(job.n_corners));
    for (std::size_t i = 0; i < cells.size(); ++i)
      {
        std::copy_n(&job.cells[i * job.n_corners], job.n_corners, cells[i].vertices.begin());
        if (job.n_corners == 4) // anticlockwise to lexicographic
          std::swap(cells[i].vertices[2], cells[i].vertices[3]);
      }
    // Without this, neighbours run through their edge in opposite directions, and nothing
    // complains. On triangles it does not return.
    if (job.n_corners == 4)
      GridTools::consistently_order_cells(cells);
    mesh->create_triangulation(vertices, cells, SubCellData());
  }

  void Space::distribute_dofs()
  {
    const std::set<unsigned int> degrees(job.degrees.begin(), job.degrees.end());
    for (const unsigned int k : degrees)
      if (job.n_corners == 3)
        elements.push_back(FE_SimplexP<2>(k));
      else // equispaced nodes, where all backends interpolate the boundary values
        elements.push_back(FE_Q<2>(QIterated<1>(QTrapezoid<1>(), k)));
    if (job.n_corners == 3)
      mapping.push_back(MappingFE<2>(FE_SimplexP<2>(1)));
    else
      mapping.push_back(MappingQ<2>(1));

    if (degrees.size() > 1)
      for (const Cell &cell : dofs.active_cell_iterators())
        cell->set_active_fe_index(
          std::distance(degrees.begin(), degrees.find(job.degrees[cell->active_cell_index()])));
    dofs.distribute_dofs(elements);
    if (degrees.size() > 1)
      DoFTools::make_hanging_node_constraints(dofs, continuity);
    continuity.close();

    DynamicSparsityPattern couplings(dofs.n_dofs());
    DoFTools::make_flux_sparsity_pattern(dofs, couplings, continuity, false);
    pattern.copy_from(couplings);

    nodes.resize(dofs.n_dofs());
    std::map<types::global_dof_index, Point<2>> known;
    DoFTools::map_dofs_to_support_points(mapping, dofs, known);
    for (const auto &[dof, node] : known)
      nodes[dof] = node;
    std::int32_t count = 0;
    for (types::global_dof_index dof = 0; dof < dofs.n_dofs(); ++dof)
      result_index.push_back(continuity.is_constrained(dof) ? -1 : count++);
  }

  Quadrature<2> Space::exact_rule(const unsigned int order) const
  {
    if (job.n_corners == 3) // the Duffy map's Jacobian costs one degree
      return QDuffy((order + 1) / 2 + 1, 1.0);
    return QGauss<2>(order / 2 + 1);
  }

  hp::QCollection<2> Space::cell_rules(const unsigned int order) const
  {
    hp::QCollection<2> rules(exact_rule(order));
    if (!job.corner_rule.points.empty())
      rules.push_back(Quadrature<2>(job.corner_rule.points, job.corner_rule.weights));
    return rules;
  }

  hp::QCollection<2> Space::form_rule(const unsigned int order, const GivenRule &given) const
  {
    return hp::QCollection<2>(given.points.empty() ? exact_rule(order) : Quadrature<2>(given.points, given.weights));
  }

  unsigned int Space::rule_of(const Cell &cell) const
  {
    return is_at_corner[cell->active_cell_index()];
  }

  std::size_t Space::side(const Cell &cell, const unsigned int face) const
  {
    const std::size_t first = std::size_t(cell->active_cell_index()) * job.n_corners;
    const auto        is_end = [&](const unsigned int corner) {
      const unsigned int vertex = job.cells[first + corner % job.n_corners];
      return vertex == cell->face(face)->vertex_index(0) ||
             vertex == cell->face(face)->vertex_index(1);
    };
    for (unsigned int side = 0; side < job.n_corners; ++side)
      if (is_end(side) && is_end(side + 1))
        return first + side;
    throw std::logic_error("deal.II has renumbered the cells or the vertices");
  }

  bool Space::is_supported(const Cell &cell, const unsigned int face) const
  {
    return cell->at_boundary(face) ? fixes_deflection(kind(cell, face)) : job.walls[side(cell, face)] != 0;
  }

  void Space::put_basis(wire::File &result, const Dofs &fixed) const
  {
    const std::size_t         n_cells = mesh->n_active_cells(), width = elements.max_dofs_per_cell();
    std::vector<std::int32_t> cell_dofs(n_cells * width, -1), partition(n_cells), fixed_dofs;
    std::vector<double>       cell_nodes(2 * cell_dofs.size());
    for (const Cell &cell : own_cells())
      {
        partition[cell->active_cell_index()] = ranks::index();
        std::set<types::global_dof_index> own;
        for (const auto dof : dofs_of(cell))
          if (const auto *masters = continuity.get_constraint_entries(dof))
            for (const auto &master : *masters)
              own.insert(master.first);
          else
            own.insert(dof);

        std::size_t place = cell->active_cell_index() * width;
        for (const auto dof : own)
          {
            cell_nodes.at(2 * place)     = nodes[dof][0];
            cell_nodes.at(2 * place + 1) = nodes[dof][1];
            cell_dofs.at(place++)        = result_index[dof];
          }
      }
    for (const auto dof : fixed)
      fixed_dofs.push_back(result_index[dof]);
    ranks::max(cell_dofs);
    ranks::max(partition);
    ranks::sum(cell_nodes);
    const std::int32_t count = ranks::count();
    result.put("ranks", &count, {});
    result.put("partition", partition);
    result.put("cell_dofs", cell_dofs.data(), {n_cells, width});
    result.put("cell_nodes", cell_nodes.data(), {n_cells, width, 2});
    result.put("fixed", fixed_dofs);
  }

  void Space::put(wire::File &result, const std::string &name, const Vector<double> &vector) const
  {
    std::vector<double> values;
    for (std::size_t dof = 0; dof < vector.size(); ++dof)
      if (result_index[dof] >= 0)
        values.push_back(vector[dof]);
    result.put(name, values);
  }

  void Space::put(wire::File                 &result,
                  const std::string          &name,
                  const SparseMatrix<double> &matrix) const
  {
    ranks::Rows rows;
    auto &[indptr, indices, data] = rows;
    for (std::size_t row = 0; row < matrix.m(); ++row)
      if (result_index[row] >= 0)
        {
          for (auto entry = matrix.begin(row), end = matrix.end(row); entry != end; ++entry)
            if (entry->value() != 0)
              {
                indices.push_back(result_index[entry->column()]);
                data.push_back(entry->value());
              }
          indptr.push_back(indices.size());
        }
    ranks::gather(rows);
    result.put(name + ".indptr", indptr);
    result.put(name + ".indices", indices);
    result.put(name + ".data", data);
  }
} // namespace plate
