#define BOOST_TEST_MODULE fissura
#include <boost/test/unit_test.hpp>

#include "support/session.h"

struct Libraries {
  Libraries() {
    fissura::start_mpi();
    fissura::start_petsc();
  }
  ~Libraries() { fissura::stop_libraries(); }
};

BOOST_TEST_GLOBAL_FIXTURE(Libraries);
