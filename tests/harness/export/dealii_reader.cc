// Reads quadrilateral.msh, and writes the plate's area and the integral of x + 3y over each group of edges.
#include <deal.II/grid/grid_in.h>
#include <deal.II/grid/tria.h>

#include <fstream>
#include <map>

using namespace dealii;

int main() {
  Triangulation<2> mesh;
  std::ifstream file("quadrilateral.msh");
  GridIn<2>(mesh).read_msh(file);

  double area = 0;
  std::map<unsigned, double> integrals;
  for (const auto &cell : mesh.active_cell_iterators()) {
    area += cell->measure();
    for (const auto &face : cell->face_iterators())
      if (face->at_boundary())
        integrals[face->boundary_id()] += face->measure() * (face->center()[0] + 3 * face->center()[1]);
  }
  std::ofstream found("quadrilateral.txt");
  found << area;
  for (const auto &group : integrals) found << ' ' << group.second;
}
