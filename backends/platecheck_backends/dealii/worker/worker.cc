#include "form.h"

int main()
{
  return plate::serve([](plate::Job &job) { return std::make_unique<plate::Form>(job); });
}
