#include <deal.II/base/multithread_info.h>

#include <iostream>

#include "form.h"

int plate::serve(const MakeForm make_form)
{
  // The harness runs workers side by side, and the formulas hold state.
  MultithreadInfo::set_thread_limit(1);

  const auto report = [](const std::string &message) {
    std::cerr << message << std::endl;
    wire::File reply;
    reply.put("error", message);
    reply.save("reply");
  };

  for (std::string line; std::getline(std::cin, line);)
    try
      {
        Job job{wire::File("request")};
        solve(job, *make_form(job)).save("reply");
      }
    catch (const mu::ParserError &error)
      {
        report("muParser: " + error.GetMsg());
      }
    catch (const std::exception &error)
      {
        report(error.what());
      }
  return 0;
}
