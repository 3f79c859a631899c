/* The largest exponent of eight maps, as fast as one core gives it from C.
 *
 * BLOCK points go together, and the compiler vectorises over them, with libmvec for the functions.
 * Each step is simplified by hand. Nothing is checked: neither divergence nor overflow.
 */
#include <math.h>

#define EACH _Pragma("omp simd") for (int i = 0; i < BLOCK; i++)
#define TURN (2 * M_PI)
/* Beside a sine of the same angle, GCC would make a scalar sincos of a cosine. */
#define COS(angle) sin((angle) + M_PI_2)

/* BODY sets `next` and `slope` from x and p. One log serves RUN steps. */
#define LINE(name, x0, RUN, BODY)                                                    \
  static inline double name##_step(double x, double p, double *growth) {             \
    double next, slope;                                                              \
    BODY;                                                                            \
    *growth *= slope;                                                                \
    return next;                                                                     \
  }                                                                                  \
  void name(const double *p, double *exponent, long points, int transient, int steps) { \
    for (; points > 0; points -= BLOCK, p += BLOCK, exponent += BLOCK) {             \
      double x[BLOCK], logs[BLOCK], product[BLOCK];                                  \
      EACH x[i] = x0, logs[i] = 0;                                                   \
      for (int t = 0; t < transient; t++) EACH {                                     \
        double unused = 0;                                                           \
        x[i] = name##_step(x[i], p[i], &unused);                                     \
      }                                                                              \
      for (int t = 0; t < steps; t += RUN) {                                         \
        EACH product[i] = 1;                                                         \
        for (int k = 0; k < RUN; k++) EACH x[i] = name##_step(x[i], p[i], product + i); \
        EACH logs[i] += log(fabs(product[i]));                                       \
      }                                                                              \
      EACH exponent[i] = logs[i] / steps;                                            \
    }                                                                                \
  }

/* BODY sets X, Y and the tangent U, V from x, y, u, v and p. One log serves RUN steps. */
#define PLANE(name, x0, y0, RUN, BODY)                                               \
  void name(const double *ps, double *exponent, long points, int transient, int steps) { \
    for (; points > 0; points -= BLOCK, ps += BLOCK, exponent += BLOCK) {            \
      double xs[BLOCK], ys[BLOCK], us[BLOCK], vs[BLOCK], logs[BLOCK];                \
      EACH xs[i] = x0, ys[i] = y0, us[i] = 0.8, vs[i] = 0.6, logs[i] = 0;            \
      for (int t = 0; t < transient; t++) EACH {                                     \
        double x = xs[i], y = ys[i], u = 0, v = 0, p = ps[i], X, Y, U, V;            \
        BODY;                                                                        \
        xs[i] = X, ys[i] = Y;                                                        \
      }                                                                              \
      for (int t = 0; t < steps; t += RUN) {                                         \
        for (int k = 0; k < RUN; k++) EACH {                                         \
          double x = xs[i], y = ys[i], u = us[i], v = vs[i], p = ps[i], X, Y, U, V;  \
          BODY;                                                                      \
          xs[i] = X, ys[i] = Y, us[i] = U, vs[i] = V;                                \
        }                                                                            \
        EACH {                                                                       \
          double size = fabs(us[i]) + fabs(vs[i]), inverse = 1 / size;               \
          logs[i] += log(size), us[i] *= inverse, vs[i] *= inverse;                  \
        }                                                                            \
      }                                                                              \
      EACH exponent[i] = logs[i] / steps;                                            \
    }                                                                                \
  }

LINE(logistic, 0.3, 50, {
  double px = p * x;
  next = px - px * x;
  slope = p - 2 * px;
})

LINE(skellam, 0.3, 50, {
  double inverse = 1 / (1 + x * x * x);
  double rate = p * inverse;
  next = x * (rate - 0.05);
  slope = rate * (3 * inverse - 2) - 0.05;
})

LINE(ricker, 0.3, 50, {
  double px = p * x;
  double rate = exp(p - px);
  next = x * rate;
  slope = rate - rate * px;
})

LINE(hassell, 0.3, 50, {
  double rate = p * exp(-5.7 * log(1 + x));
  next = x * rate;
  slope = rate - 5.7 * next / (1 + x);
})

PLANE(henon, 0.1, 0.1, 100, {
  double px = p * x;
  X = y + 1 - px * x;
  Y = 0.3 * x;
  U = v - 2 * px * u;
  V = 0.3 * u;
})

PLANE(ikeda, 0.1, 0.1, 100, {
  double inverse = 1 / (1 + x * x + y * y);
  double phase = 0.4 - 6 * inverse;
  double s = p * sin(phase);
  double c = p * COS(phase);
  double turn = 12 * inverse * inverse * (x * u + y * v);
  double along = x * c - y * s;
  X = 1 + along;
  Y = x * s + y * c;
  U = u * c - v * s - Y * turn;
  V = u * s + v * c + along * turn;
})

PLANE(standard, 0.1, 0.1, 100, {
  double kicked = y + p * sin(x);
  double angle = x + kicked;
  X = angle - TURN * floor(angle / TURN);
  Y = kicked - TURN * floor(kicked / TURN);
  V = v + p * COS(x) * u;
  U = u + V;
})

PLANE(beddington, 5.0, 2.0, 100, {
  double escape = exp(-0.4 * y);
  double rate = exp(p - 0.1 * p * x) * escape;
  X = x * rate;
  Y = x - x * escape;
  U = rate * u - X * (0.1 * p * u + 0.4 * v);
  V = u - escape * (u - 0.4 * x * v);
})
