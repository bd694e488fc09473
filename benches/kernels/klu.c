/* Keeps KLU's structs out of Rust. One peer lives as long as the benchmark. */
#include <klu.h>
#include <stdlib.h>

typedef struct {
    klu_common common;
    klu_symbolic *symbolic;
    klu_numeric *numeric;
} peer;

/* Orders the matrix and chooses its pivots. `scale` is KLU's option of that name. */
peer *klu_peer_new(int size, int *starts, int *rows, double *values, int scale) {
    peer *self = calloc(1, sizeof *self);
    if (!self) return NULL;
    klu_defaults(&self->common);
    self->common.scale = scale;
    self->symbolic = klu_analyze(size, starts, rows, &self->common);
    self->numeric = klu_z_factor(starts, rows, values, self->symbolic, &self->common);
    return self->numeric ? self : NULL;
}

/* Refactors with the same pivots, and solves in place. */
int klu_peer_solve(peer *self, int *starts, int *rows, double *values, double *rhs) {
    return klu_z_refactor(starts, rows, values, self->symbolic, self->numeric, &self->common)
        && klu_z_solve(self->symbolic, self->numeric, self->symbolic->n, 1, rhs, &self->common);
}
