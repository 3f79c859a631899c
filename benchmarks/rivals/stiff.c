/* Two stiff flows by SUNDIALS' CVODE: BDF, with the exact Jacobian and one solver for all points. */
#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <string.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

enum { STATES = 3 };
#define RATES(name) static int name(double t, N_Vector state, N_Vector rates, void *value)
#define JACOBIAN(name)                                                                  \
  static int name(double t, N_Vector state, N_Vector rates, SUNMatrix jacobian, void *value, \
                  N_Vector spare1, N_Vector spare2, N_Vector spare3)
#define UNPACK double x = NV_Ith_S(state, 0), y = NV_Ith_S(state, 1), z = NV_Ith_S(state, 2), \
                      p = *(double *)value
#define GIVE(target, ...) \
  return memcpy(target, (double[]){__VA_ARGS__}, sizeof((double[]){__VA_ARGS__})), 0

RATES(robertson_rates) {
  UNPACK, slow = p * x - 1e4 * y * z, fast = 3e7 * y * y;
  GIVE(NV_DATA_S(rates), -slow, slow - fast, fast);
}

JACOBIAN(robertson_jacobian) { /* by columns */
  UNPACK;
  GIVE(SM_DATA_D(jacobian), -p, p, 0, 1e4 * z, -1e4 * z - 6e7 * y, 6e7 * y, 1e4 * y, -1e4 * y, 0);
}

RATES(oregonator_rates) {
  UNPACK;
  GIVE(NV_DATA_S(rates), 77.27 * (y + x * (1 - 8.375e-6 * x - y)), (p * z - (1 + x) * y) / 77.27,
       0.161 * (x - z));
}

JACOBIAN(oregonator_jacobian) {
  UNPACK;
  GIVE(SM_DATA_D(jacobian), 77.27 * (1 - 1.675e-5 * x - y), -y / 77.27, 0.161, 77.27 * (1 - x),
       -(1 + x) / 77.27, 0, 0, p / 77.27, -0.161);
}

/* `settings` holds the end, rtol, atol and the start. A point that fails keeps its ends' values. */
static void sweep(CVRhsFn rates, CVLsJacFn jacobian, const double *settings, double *values,
                  double *ends, long points) {
  SUNContext context;
  SUNContext_Create(0, &context);
  N_Vector state = N_VNew_Serial(STATES, context);
  N_VEnableFusedOps_Serial(state, SUNTRUE);
  SUNMatrix matrix = SUNDenseMatrix(STATES, STATES, context);
  SUNLinearSolver linear = SUNLinSol_Dense(state, matrix, context);
  void *solver = CVodeCreate(CV_BDF, context);
  CVodeInit(solver, rates, 0, state);
  CVodeSStolerances(solver, settings[1], settings[2]);
  CVodeSetLinearSolver(solver, linear, matrix);
  CVodeSetJacFn(solver, jacobian);
  CVodeSetMaxNumSteps(solver, 1000000);
  for (long i = 0; i < points; i++) {
    double reached;
    memcpy(NV_DATA_S(state), settings + 3, STATES * sizeof(double));
    CVodeReInit(solver, 0, state);
    CVodeSetUserData(solver, values + i);
    if (CVode(solver, settings[0], state, &reached, CV_NORMAL) >= 0)
      memcpy(ends + STATES * i, NV_DATA_S(state), STATES * sizeof(double));
  }
  CVodeFree(&solver), SUNLinSolFree(linear), SUNMatDestroy(matrix), N_VDestroy(state);
  SUNContext_Free(&context);
}

#define FLOW(name)                                                            \
  void name(const double *settings, double *values, double *ends, long points) { \
    sweep(name##_rates, name##_jacobian, settings, values, ends, points);     \
  }
FLOW(robertson)
FLOW(oregonator)
