#include "form.h"

int main(int argc, char **argv)
{
  return plate::serve(argc, argv, [](plate::Job &job) { return std::make_unique<plate::Form>(job); });
}
