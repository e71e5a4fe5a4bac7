#include "dense.hpp"

#include <cmath>
#include <cstring>

namespace algdoe {
namespace {

namespace portable {
#if defined(__GNUC__)
using Vector = double __attribute__((vector_size(16)));
#else
using Vector = double;
#endif
#include "dense_loops.hpp"
}  // namespace portable

#if defined(ALGDOE_X86) && defined(__GNUC__)
#define ALGDOE_WIDE_FLOATS 1

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2"))), apply_to = function)
#else
#pragma GCC push_options
#pragma GCC target("avx2")
#endif
namespace avx2 {
using Vector = double __attribute__((vector_size(32)));
#include "dense_loops.hpp"
}  // namespace avx2

#if defined(__clang__)
#pragma clang attribute pop
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq")
#endif
namespace avx512 {
using Vector = double __attribute__((vector_size(64)));
#include "dense_loops.hpp"
}  // namespace avx512

#if defined(__clang__)
#pragma clang attribute pop
#else
#pragma GCC pop_options
#endif
#endif

}  // namespace

Algebra::Algebra([[maybe_unused]] Instructions instructions)
    : multiply_(portable::multiply), dots_(portable::dots), score_(portable::score) {
#if defined(ALGDOE_WIDE_FLOATS)
    static const Instructions best = best_instructions();
    if (std::min(instructions, best) == Instructions::avx2)
        multiply_ = avx2::multiply, dots_ = avx2::dots, score_ = avx2::score;
    if (std::min(instructions, best) == Instructions::avx512)
        multiply_ = avx512::multiply, dots_ = avx512::dots, score_ = avx512::score;
#endif
}

bool Algebra::inverse_root(const Dense& matrix, Dense& root, double& log_determinant) const {
    // Elimination turns the matrix into diag(pivots) U, and the identity beside it into the inverse of U'.
    const int p = matrix.rows();
    root = matrix;
    log_determinant = 0;
    double mantissa = 1;
    for (int k = 0; k < p; ++k) {
        double* top = root[k];
        const double pivot = top[k];
        if (!(pivot > 1e-12 * matrix[k][k]) || !std::isfinite(pivot)) return false;
        int exponent;
        mantissa = std::frexp(mantissa * pivot, &exponent);
        log_determinant += exponent;
        top[k] = 1;
        for (int i = k + 1; i < p; ++i) {
            double* row = root[i];
            const double factor = top[i] / pivot;
            row[k] = 0;
            for (int j = 0; j < root.stride(); ++j) row[j] -= factor * top[j];
        }
        const double scale = 1 / std::sqrt(pivot);
        for (int j = 0; j < p; ++j) top[j] = j <= k ? top[j] * scale : 0;
    }
    log_determinant = log_determinant * std::log(2.0) + std::log(mantissa);
    return true;
}

bool Algebra::invert(const Dense& matrix, Dense& inverse, double& log_determinant) const {
    Dense root;
    if (!inverse_root(matrix, root, log_determinant)) return false;
    cross(root, root, inverse);
    return true;
}

}  // namespace algdoe
