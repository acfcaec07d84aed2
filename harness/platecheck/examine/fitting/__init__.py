"""Finding the bilinear form that a matrix was assembled from, by least squares."""
