// The bindings of the searches that floats steer.
#include "bindings.hpp"
#include "exchange.hpp"

using namespace nb::literals;

namespace algdoe {
namespace {

using Floats = nb::ndarray<const double, nb::ndim<2>, nb::c_contig, nb::device::cpu>;
using SlotTuple = std::tuple<int, int, double>;

Dense dense(const Floats& array, std::size_t columns) {
    require(array.shape(1) == columns && array.shape(0) < (1u << 30), "an array has the wrong shape");
    Dense out(int(array.shape(0)), int(columns));
    for (int i = 0; i < out.rows(); ++i) out.set_row(i, array.data() + i * columns);
    return out;
}

Dense square(const Floats& array, std::size_t size) {
    require(array.shape(0) == size, "a matrix is not square");
    return dense(array, size);
}

std::vector<Slot> read_slots(const std::vector<SlotTuple>& given, int candidates) {
    std::vector<Slot> slots;
    for (const auto& [begin, end, weight] : given) {
        require(0 <= begin && begin < end && end <= candidates && weight > 0, "a slot is malformed");
        slots.push_back({begin, end, weight});
    }
    require(!slots.empty(), "there must be slots");
    return slots;
}

void bind_points(nb::module_& m) {
    nb::class_<ExchangeProblem>(m, "PointExchange")
        .def(
            "__init__",
            [](ExchangeProblem* self, Instructions instructions, Criterion criterion, const Floats& points,
               const Floats& fixed, const Floats& loss, const std::vector<SlotTuple>& slots, int first_probe,
               std::vector<std::vector<int>> uses, std::vector<int> capacity, bool spare_every_run) {
                const std::size_t p = points.shape(1);
                const Dense rows = dense(points, p);
                require(p && 0 <= first_probe && first_probe < rows.rows(), "there must be parameters and probes");
                require(capacity.empty() || int(uses.size()) == rows.rows(), "each candidate must list its resources");
                for (const auto& used : uses) require(within(used, 0, capacity.size()), "a resource is unknown");
                new (self) ExchangeProblem{Algebra(instructions),
                                           criterion,
                                           rows,
                                           rows.transposed(),
                                           dense(fixed, p),
                                           square(loss, p),
                                           read_slots(slots, rows.rows()),
                                           first_probe,
                                           uses,
                                           capacity,
                                           spare_every_run};
            },
            "instructions"_a, "criterion"_a, "points"_a, "fixed"_a, "loss"_a, "slots"_a, "first_probe"_a, "uses"_a,
            "capacity"_a, "spare_every_run"_a)
        .def(
            "search",
            [](const ExchangeProblem& problem, const std::vector<int>& start, Word seed, Steps patience,
               const Alarm& alarm) {
                require(start.size() <= problem.slots.size() && within(start, -1, problem.points.rows()),
                        "the start is malformed");
                return exchange_points(problem, start, seed, patience, alarm);
            },
            "start"_a, "seed"_a, "patience"_a, "alarm"_a, Unlocked());
}

}  // namespace

void bind_exchanges(nb::module_& m) {
    nb::class_<Alarm>(m, "Alarm").def(nb::init<>()).def("ring", &Alarm::ring);
    nb::enum_<Criterion>(m, "Criterion")
        .value("determinant", Criterion::determinant)
        .value("trace", Criterion::trace)
        .value("variance", Criterion::variance);
    bind_points(m);
}

}  // namespace algdoe
