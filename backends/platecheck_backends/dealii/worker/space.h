// The job's mesh and finite element space in deal.II.
#pragma once

#include <deal.II/dofs/dof_handler.h>
#include <deal.II/grid/filtered_iterator.h>
#include <deal.II/grid/tria.h>
#include <deal.II/hp/fe_collection.h>
#include <deal.II/hp/mapping_collection.h>
#include <deal.II/hp/q_collection.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/lac/vector.h>

#include "job.h"
#include "ranks.h"

namespace plate
{
  using Cell = DoFHandler<2>::active_cell_iterator;
  using Dofs = std::vector<types::global_dof_index>;

  class Space
  {
  public:
    explicit Space(const Job &job);

    auto own_cells() const { return dofs.active_cell_iterators() | IteratorFilters::LocallyOwnedCell(); }

    // The rule of that order and, if the job has one, the rule for its corner cells.
    hp::QCollection<2> cell_rules(unsigned int order) const;
    unsigned int       rule_of(const Cell &cell) const;

    // The rule for a term of the form: the one that is given, or else one of that order.
    hp::QCollection<2> form_rule(unsigned int order, const GivenRule &given) const;

    // The place of a face in the job's (cell, side) arrays.
    std::size_t side(const Cell &cell, unsigned int face) const;
    Kind        kind(const Cell &cell, unsigned int face) const { return job.kinds[side(cell, face)]; }

    // Whether u is imposed on a face, by a support on the boundary or by a wall.
    bool is_supported(const Cell &cell, unsigned int face) const;

    // Results leave out the dofs that are constrained where degrees differ. The vector is whole,
    // and the matrix is this rank's share of the sum.
    void put_basis(wire::File &result, const Dofs &fixed) const;
    void put(wire::File &result, const std::string &name, const Vector<double> &vector) const;
    void put(wire::File &result, const std::string &name, const SparseMatrix<double> &matrix) const;

    const std::unique_ptr<Triangulation<2>> mesh;

    hp::MappingCollection<2>  mapping;
    hp::FECollection<2>       elements;
    DoFHandler<2>             dofs;
    AffineConstraints<double> continuity;
    SparsityPattern           pattern;
    std::vector<Point<2>>     nodes; // of the dofs on this rank's cells

  private:
    void          create_mesh();
    void          distribute_dofs();
    Quadrature<2> exact_rule(unsigned int order) const;

    const Job                &job;
    std::vector<bool>         is_at_corner;
    std::vector<std::int32_t> result_index; // −1 for a constrained dof
  };

  Dofs dofs_of(const Cell &cell);
} // namespace plate
