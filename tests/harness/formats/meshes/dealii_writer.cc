// Writes the rectangle (0, 2) × (0, 1) in each way that deal.II has. Its boundary ids are 0 to 3: left, right, bottom, top.
#include <deal.II/grid/grid_generator.h>
#include <deal.II/grid/grid_out.h>
#include <deal.II/grid/tria.h>
#include <deal.II/numerics/data_out.h>

#include <fstream>

using namespace dealii;

int main() {
  Triangulation<2> mesh;
  GridGenerator::subdivided_hyper_rectangle(mesh, {4, 2}, Point<2>(0, 0), Point<2>(2, 1), true);

  GridOut grid;
  grid.set_flags(GridOutFlags::Msh(true));
  grid.set_flags(GridOutFlags::Ucd(true, true));
  std::ofstream msh("grid.msh"), ucd("grid.inp"), vtk("grid.vtk"), vtu("grid.vtu");
  grid.write_msh(mesh, msh);
  grid.write_ucd(mesh, ucd);
  grid.write_vtk(mesh, vtk);
  grid.write_vtu(mesh, vtu);

  DataOut<2> data;
  data.attach_triangulation(mesh);
  data.build_patches(2);
  std::ofstream patches("patches.vtu"), legacy("patches.vtk"), record("halves.pvtu");
  data.write_vtu(patches);
  data.write_vtk(legacy);
  for (const bool left : {true, false}) {
    data.set_cell_selection(FilteredIterator<Triangulation<2>::cell_iterator>(
        [left](const Triangulation<2>::cell_iterator &cell) { return (cell->center()[0] < 1) == left; }));
    data.build_patches();
    std::ofstream half(left ? "left.vtu" : "right.vtu");
    data.write_vtu(half);
  }
  data.write_pvtu_record(record, {"left.vtu", "right.vtu"});
}
