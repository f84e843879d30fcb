/* The oracle's integrators. N, LOGS and `model` are written above this text for each model.
   A state z holds logarithms if LOGS. Each function fills `count` rows of `out`, one for each
   sample, leaves the last state in z, and returns 0 if the run has failed. */

#define EACH for (int i = 0; i < N; i++)
#define TOLERANCE 1e-8
#define MOST_STEPS 100000 /* between two samples */

static double floored(double z) { return LOGS && z < FLOOR ? FLOOR : z; }
static double plain(double z) { return LOGS ? exp(floored(z)) : z; }

static void rates(double t, const double *z, const double *past, const double *p, double *f) {
    double x[N];
    EACH x[i] = plain(z[i]);
    model(t, x, past, p, f);
    if (LOGS) EACH f[i] /= x[i];
}

int iterate(double *z, const double *p, double dt, double tau, int rows, int count, double *out) {
    double x[N], next[N];
    EACH x[i] = plain(z[i]);
    for (int n = 0; n < count; n++) {
        model(n, x, 0, p, next);
        EACH {
            x[i] = LOGS && next[i] < exp(FLOOR) ? exp(FLOOR) : next[i];
            out[n * N + i] = z[i] = LOGS ? log(x[i]) : x[i];
        }
    }
    return 1;
}

/* Dormand and Prince's pair of orders 5 and 4. */
static const double C[7] = {0, 1. / 5, 3. / 10, 4. / 5, 8. / 9, 1, 1};
static const double A[7][6] = {
    {0},
    {1. / 5},
    {3. / 40, 9. / 40},
    {44. / 45, -56. / 15, 32. / 9},
    {19372. / 6561, -25360. / 2187, 64448. / 6561, -212. / 729},
    {9017. / 3168, -355. / 33, 46732. / 5247, 49. / 176, -5103. / 18656},
    {35. / 384, 0, 500. / 1113, 125. / 192, -2187. / 6784, 11. / 84}};
static const double E[7] = {
    71. / 57600, 0, -71. / 16695, 71. / 1920, -17253. / 339200, 22. / 525, -1. / 40};

int flow(double *z, const double *p, double dt, double tau, int rows, int count, double *out) {
    double k[7][N], y[N], wanted = dt / 100;
    rates(0, z, 0, p, k[0]);
    for (int n = 0; n < count; n++) {
        double left = dt;
        for (int steps = 0; left > 0; steps++) {
            if (steps == MOST_STEPS) return 0;
            double h = left / ceil(left / wanted), t = (n + 1) * dt - left, error = 1e-30;
            for (int s = 1; s < 7; s++) {
                EACH y[i] = z[i];
                for (int j = 0; j < s; j++) EACH y[i] += h * A[s][j] * k[j][i];
                rates(t + C[s] * h, y, 0, p, k[s]);
            }
            EACH {
                double sum = 0;
                for (int j = 0; j < 7; j++) sum += E[j] * k[j][i];
                /* What lies on the floor is absent, and needs no accuracy. */
                if (!(LOGS && z[i] < FLOOR + 20)) error += pow(h * sum / TOLERANCE, 2) / N;
                else if (!(fabs(h * sum) < 1e-2)) error += 100;
            }
            if (error <= 1) {
                left -= h;
                EACH z[i] = floored(y[i]), k[0][i] = k[6][i];
            }
            wanted = h * fmin(4, fmax(0.2, 0.9 * pow(error, -0.1)));
        }
        EACH out[n * N + i] = z[i];
    }
    return 1;
}

/* The state `back` steps before row `now` of a ring, by a cubic through four rows. */
static void recall(const double *ring, int rows, long now, double back, double *x) {
    long first = now - (long)back - 2;
    double s = 2 - (back - (long)back), sum[N] = {0};
    double weights[4] = {-(s - 1) * (s - 2) * (s - 3) / 6, s * (s - 2) * (s - 3) / 2,
                         -s * (s - 1) * (s - 3) / 2, s * (s - 1) * (s - 2) / 6};
    for (int j = 0; j < 4; j++) EACH sum[i] += weights[j] * ring[(first + j) % rows * N + i];
    EACH x[i] = plain(sum[i]);
}

/* The classical Runge-Kutta method. Here z has a row for each past step, the newest last. */
int delayed(double *z, const double *p, double dt, double tau, int rows, int count, double *out) {
    double h = dt / SUBSTEPS, ring[rows * N], k[4][N], y[N], past[3][N];
    long now = rows - 1;
    if (tau < 2 * h) return 0;
    for (int j = 0; j < rows * N; j++) ring[j] = z[j];
    recall(ring, rows, now, tau / h, past[2]);
    for (int n = 0; n < count * SUBSTEPS; n++, now++) {
        double *old = ring + now % rows * N, *next = ring + (now + 1) % rows * N;
        EACH past[0][i] = past[2][i];
        recall(ring, rows, now, tau / h - 0.5, past[1]);
        recall(ring, rows, now, tau / h - 1, past[2]);
        rates(0, old, past[0], p, k[0]);
        for (int s = 1; s < 4; s++) {
            EACH y[i] = old[i] + (s == 3 ? h : h / 2) * k[s - 1][i];
            rates(0, y, past[s == 3 ? 2 : 1], p, k[s]);
        }
        EACH next[i] = floored(old[i] + h * (k[0][i] + 2 * k[1][i] + 2 * k[2][i] + k[3][i]) / 6);
        EACH out[n / SUBSTEPS * N + i] = next[i];
    }
    for (int j = 0; j < rows; j++) EACH z[j * N + i] = ring[(now + 1 + j) % rows * N + i];
    return 1;
}
