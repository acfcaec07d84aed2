// Cutting a segment into pieces that each lie in one cell.
#pragma once

#include <algorithm>
#include <cmath>

#include "job.h"

namespace plate
{
  // The diagonal of the box around the plate.
  inline double plate_size(const Job &job)
  {
    Point<2> low = job.corner(0, 0), high = low;
    for (std::size_t i = 0; i < job.vertices.size(); ++i)
      {
        low[i % 2]  = std::min(low[i % 2], job.vertices[i]);
        high[i % 2] = std::max(high[i % 2], job.vertices[i]);
      }
    return low.distance(high);
  }

  // The ends of the pieces, as rising shares of the segment from 0 to 1.
  //
  // The segment is cut where an edge crosses it, and beside each vertex that it passes closely.
  // The second rule serves where it runs along edges, or just outside the plate.
  inline std::vector<double> cuts(const Job &job, const Point<2> &start, const Point<2> &end)
  {
    // A segment may miss the plate by a millionth of its size. A cut too many does no harm.
    const double reach = 2e-6 * plate_size(job);
    // Two cuts that are closer than this share of the segment differ by round-off.
    constexpr double same_cut = 1e-14;

    const Tensor<1, 2> along  = (end - start) / (end - start).norm_square();
    const Tensor<1, 2> across = cross_product_2d(end - start) / start.distance(end);

    std::vector<double> found;
    for (std::size_t cell = 0; cell < job.degrees.size(); ++cell)
      for (unsigned int side = 0; side < job.n_corners; ++side)
        {
          const Tensor<1, 2> from = job.corner(cell, side) - start, to = job.corner(cell, side + 1) - start;
          const double       from_height = from * across, to_height = to * across;
          if (std::abs(from_height) <= reach)
            found.push_back(from * along);
          if (from_height * to_height < 0)
            found.push_back((to_height * from - from_height * to) * along / (to_height - from_height));
        }
    std::sort(found.begin(), found.end());

    std::vector<double> shares{0};
    for (const double share : found)
      if (share > shares.back() + same_cut && share < 1 - same_cut)
        shares.push_back(share);
    shares.push_back(1);
    return shares;
  }
} // namespace plate
