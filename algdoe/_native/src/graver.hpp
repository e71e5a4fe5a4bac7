// One step of project-and-lift for a Graver basis (Hemmecke, "On the positive sum property and the
// computation of Graver test sets").
//
// The input is the basis of the projection onto the first `lifted` columns. Each element that the next
// column adds is a sum of two that agree in sign on those columns and differ in sign on the next. So
// vectors are taken in order of their norm on the lifted columns, and a sum is kept unless another
// vector lies conformally below it. Under a group, one vector of each orbit is paired.
#pragma once

#include <queue>

#include "chain.hpp"
#include "monomials.hpp"
#include "vectors.hpp"

namespace algdoe {

struct LiftProblem {
    RawTable vectors;  // one of each pair u and -u
    int lifted;
    std::vector<Permutation> generators;  // they keep the lattice, the set of lifted columns, and the next
    std::size_t memory;
};

template <class T>
class GraverLift {
    using Sum = typename Ladder<T>::Sum;
    using Number = std::uint32_t;
    enum State : std::uint8_t { doubtful, minimal, paired, reducible };
    static constexpr Number none = ~Number{0};

public:
    GraverLift(const LiftProblem& problem, Watch& watch)
        : problem_(problem),
          watch_(watch),
          next_(problem.lifted),
          store_(problem.vectors.columns),
          reducers_(2 * next_ + 1),
          partners_(2 * next_),
          vector_(store_.blank()),
          slots_(1024, none) {}

    RawTable run() {
        Vectors<T> given(problem_.vectors);
        std::vector<std::pair<Sum, Number>> by_norm;
        for (Number i = 0; i < given.size(); ++i) by_norm.emplace_back(norm(given[i]), i);
        std::sort(by_norm.begin(), by_norm.end());
        for (const auto& entry : by_norm) {
            watch_.heed();
            orient(given[entry.second]);
            if (find(given[entry.second]) == none) add(given[entry.second], minimal);
        }
        for (; !queue_.empty(); watch_.heed()) {
            const Number number = queue_.top().second;
            queue_.pop();
            if (states_[number] == doubtful && is_reducible(store_[number], number)) states_[number] = reducible;
            if (states_[number] == reducible || states_[number] == paired) continue;
            settle_orbit(number);
            if (store_[number][next_] != T(0)) pair(number);
        }
        std::vector<Number> chosen;
        for (Number i = 0; i < store_.size(); ++i)
            if (states_[i] != reducible) chosen.push_back(i);
        return store_.write(chosen);
    }

private:
    Sum norm(const T* vector) const {
        Sum sum(0);
        for (int j = 0; j < next_; ++j) sum = sum + Sum(magnitude(vector[j]));
        return sum;
    }

    // The next column is positive, or else the first non-zero one.
    void orient(T* vector) const {
        const T* sign = vector + next_;
        for (int j = 0; *sign == T(0) && j < next_; ++j) sign = vector + j;
        if (is_negative(*sign)) store_.negate(vector);
    }

    // The positive and negative parts of the lifted columns in turn, and then the next column.
    auto parts(const T* vector, bool flip) const {
        return [=](int at) { return positive_part(negate_if(flip != bool(at & 1), vector[at >> 1])); };
    }

    std::size_t slot(const T* vector) {
        Word hash = 0;
        for (int j = 0; j <= next_; ++j) hash = hash * 0x9e3779b97f4a7c15u + Word(std::int64_t(vector[j]));
        std::size_t at = (hash * 0xbf58476d1ce4e5b9u >> 24) & (slots_.size() - 1);
        while (slots_[at] != none && !std::equal(vector, vector + next_ + 1, store_[slots_[at]]))
            at = (at + 1) & (slots_.size() - 1);
        return at;
    }
    Number find(const T* vector) { return slots_[slot(vector)]; }

    // A doubtful vector is in the lattice too, so it may reduce others at once.
    Number add(const T* vector, State state) {
        if (2 * store_.size() > slots_.size()) {
            slots_.assign(2 * slots_.size(), none);
            for (Number i = 0; i < store_.size(); ++i) slots_[slot(store_[i])] = i;
        }
        const std::size_t at = slot(vector);
        const Number number = slots_[at] = store_.push(vector);
        states_.push_back(state);
        for (int flip = 0; flip < 1 + (vector[next_] == T(0)); ++flip) {
            reducers_.insert(parts(vector, flip));
            reducer_names_.push_back(2 * number + flip);
        }
        if (state == doubtful || vector[next_] != T(0)) queue_.emplace(norm(vector), number);
        watch_.progress = number;
        if (2 * store_.bytes() + reducers_.bytes() + partners_.bytes() + 96 * store_.size() > problem_.memory)
            throw std::bad_alloc();
        return number;
    }

    bool is_reducible(const T* vector, Number itself) {
        return reducers_.find_divisor(parts(vector, false), [&](std::size_t entry) {
            const Number name = reducer_names_[entry];
            const T* const other = store_[name >> 1];
            bool outside = name >> 1 == itself;
            for (int j = 0; j <= next_; ++j) {
                const T value = negate_if(name & 1, other[j]);
                outside |= (std::max(vector[j], T(0)) < value) | (value < std::min(vector[j], T(0)));
            }
            return !outside;
        });
    }

    void settle_orbit(Number first) {
        orbit_.assign(1, first);
        states_[first] = paired;
        for (std::size_t i = 0; i < orbit_.size(); ++i) {
            watch_.heed();
            for (const Permutation& generator : problem_.generators) {
                const T* const member = store_[orbit_[i]];
                for (std::size_t j = 0; j < generator.size(); ++j) vector_[generator[j]] = member[j];
                orient(vector_.data());
                Number image = find(vector_.data());
                if (image == none) image = add(vector_.data(), minimal);
                if (std::exchange(states_[image], paired) != paired) orbit_.push_back(image);
            }
            if (store_[first][next_] == T(0)) continue;
            partners_.insert(parts(store_[orbit_[i]], false));
            partner_names_.push_back(orbit_[i]);
        }
    }

    // Both are positive in the next column, so the partner is subtracted, and must share no sign.
    void pair(Number number) {
        clashes_.clear();
        for (int at = 0; at < 2 * next_; ++at)
            if (parts(store_[number], false)(at) != T(0)) clashes_.push_back(partners_.above(at, 0));
        if (clashes_.empty()) return;
        partners_.outside(clashes_.data(), int(clashes_.size()), [&](std::size_t entry) {
            T* const sum = vector_.data();
            watch_.heed();
            store_.subtract(sum, store_[number], store_[partner_names_[entry]]);
            orient(sum);
            if (!is_reducible(sum, none)) add(sum, doubtful);
            return false;
        });
    }

    const LiftProblem& problem_;
    Watch& watch_;
    const int next_;
    Vectors<T> store_;
    MonomialIndex reducers_, partners_;
    std::vector<T> vector_;
    std::vector<Number> slots_;  // a hash table of the store
    std::vector<Number> reducer_names_, partner_names_, orbit_;
    std::vector<State> states_;
    std::vector<MonomialIndex::Row> clashes_;
    std::priority_queue<std::pair<Sum, Number>, std::vector<std::pair<Sum, Number>>, std::greater<>> queue_;
};

}  // namespace algdoe
