// The entry to the walks, for one kind of lanes. Include after kernel.hpp.
#pragma once

#include "walk_primal.hpp"

namespace algdoe {
namespace {

template <class Lanes>
void walk(Worker& worker) {
    for (const Component& component : worker.problem().components) PrimalWalk<Lanes>(worker, component).run();
}

}  // namespace
}  // namespace algdoe
