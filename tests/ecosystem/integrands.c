/* Each function is scale * x0 * x1^2, where the scale is a parameter if it takes any. */
#include <stddef.h>

static double factor = 1;
int setups = 0;

void set_factor(double *p) { factor = p[0]; setups++; }

double plain(int ndim, double *x) { return factor * x[0] * x[ndim - 1] * x[ndim - 1]; }

double scaled(int ndim, double *x, double *p) { return p[0] * plain(ndim, x); }

double as_gsl(double *x, size_t ndim, void *p) { return scaled(ndim, x, p); }

void as_batch(int n, int ndim, double *x, double *out, double *p) {
    for (int i = 0; i < n; i++) out[i] = scaled(ndim, x + i * ndim, p);
}
