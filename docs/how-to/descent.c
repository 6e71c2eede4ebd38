#include <math.h>

typedef void (*Function)(const double *x, double *values);

int descend(int n, double *x, const double *lower, const double *upper, Function objective, Function gradient,
            double tol, int max_iter) {
    double f, trial_f, g[n], trial[n], step = 1;
    for (int i = 0; i < n; i++) x[i] = fmin(fmax(x[i], lower[i]), upper[i]);
    objective(x, &f);
    for (int iteration = 0; iteration < max_iter; iteration++) {
        double residual = 0, fall;
        gradient(x, g);
        for (int i = 0; i < n; i++) residual = fmax(residual, fabs(fmin(fmax(x[i] - g[i], lower[i]), upper[i]) - x[i]));
        if (residual <= tol) return iteration;
        step *= 4;
        do {
            step /= 2, fall = 0;
            for (int i = 0; i < n; i++) {
                trial[i] = fmin(fmax(x[i] - step * g[i], lower[i]), upper[i]);
                fall += g[i] * (x[i] - trial[i]);
            }
            objective(trial, &trial_f);
        } while (step > 0 && !(trial_f <= f - 0.4 * fall));
        for (int i = 0; i < n; i++) x[i] = trial[i];
        f = trial_f;
    }
    return max_iter;
}
