/* A draining tank, integrated by one Euler step a call, for FMI 2 or (with -DFMI3) FMI 3. It rejects calls that the
   standard forbids in its state. The standard's own headers check the signatures. */
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { INFLOW, AREA, LEVEL, OUTFLOW, WEIGHTS };
enum { INSTANTIATED, INITIALIZING, RUNNING, TERMINATED };
enum { OK, DISCARD = 2, ERROR, FATAL };

typedef struct {
    double reals[8], time, stop, h;
    int valves, lid, oil, state, logging;
    const void *callbacks;
} Tank;

/* The resource "drag" holds the outflow coefficient. */
static double drag;
/* The steps of all instances, since the library was loaded. */
static int steps;

static Tank *make(void *memory, const char *token, const char *resources, const char *separator) {
    char path[4096];
    snprintf(path, sizeof path, "%s%sdrag", resources, separator);
    FILE *f = fopen(path, "r");
    if (!f || fscanf(f, "%lf", &drag) != 1 || fclose(f) || strcmp(token, "{tank}")) return NULL;
    *(Tank *)memory = (Tank){.reals = {0, 2, 1, 0, 1, 1, 1, 1}, .valves = 1};
    return memory;
}

static int move(Tank *t, int from) { return t->state++ == from ? OK : ERROR; }

/* A negative number of valves chooses a fault. */
static int step(Tank *t, double time, double h) {
    if (t->state != RUNNING || fabs(time - t->time) > 1e-12 || time + h > t->stop) return ERROR;
    if (t->valves == -8 && t->h && h != t->h) return ERROR;
    double *r = t->reals;
    t->time = time + h, t->h = h;
    switch (t->valves) {
    case -1: return ERROR;
    case -2: return DISCARD;
    case -3: r[LEVEL] = NAN; return OK;
    case -4: return FATAL;
    case -5: fputs("the tank burst\n", stderr), abort();
    case -6: return ERROR;
    case -7: r[LEVEL] = ++steps; return OK;
    case -8: return OK;
    }
    r[OUTFLOW] = t->valves * (t->oil ? drag / 2 : drag) * sqrt(r[LEVEL]) * r[WEIGHTS + 2];
    r[LEVEL] += h * ((t->lid ? 0 : r[INFLOW]) - r[OUTFLOW]) / r[AREA];
    return OK;
}

static int set_real(Tank *t, unsigned reference, const double *values, size_t n) {
    if (reference != INFLOW && t->state > INITIALIZING) return ERROR;
    memcpy(&t->reals[reference], values, n * sizeof *values);
    return OK;
}

#define T ((Tank *)c)

#ifndef FMI3
#include "fmi2Functions.h"
#define REFERENCES fmi2Component c, const fmi2ValueReference vr[], size_t n
#define CALLBACKS ((const fmi2CallbackFunctions *)T->callbacks)

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String uri,
                              const fmi2CallbackFunctions *f, fmi2Boolean visible, fmi2Boolean logging) {
    if (type != fmi2CoSimulation || strncmp(uri, "file:///", 8)) return NULL;
    Tank *t = make(f->allocateMemory(1, sizeof(Tank)), guid, uri + 7, "/");
    if (t) t->callbacks = f;
    return t;
}
void fmi2FreeInstance(fmi2Component c) { CALLBACKS->freeMemory(c); }
fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean hasTolerance, fmi2Real tolerance, fmi2Real start,
                               fmi2Boolean hasStop, fmi2Real stop) {
    T->time = start, T->stop = stop;
    return hasTolerance && tolerance == 1e-5 && hasStop ? OK : ERROR;
}
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return move(c, INSTANTIATED); }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return move(c, INITIALIZING); }
fmi2Status fmi2Terminate(fmi2Component c) { return move(c, RUNNING); }
static void *complain(void *c) {
    CALLBACKS->logger(NULL, "tank", ERROR, "", "from another thread");
    return NULL;
}
fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real h, fmi2Boolean noRollback) {
    int status = step(c, time, h);
    if (status == ERROR) CALLBACKS->logger(NULL, "tank", ERROR, "", "%s %d stuck at level %.2f", "valve", T->valves, T->reals[LEVEL]);
    pthread_t thread;
    if (T->valves == -6 && !pthread_create(&thread, NULL, complain, c)) pthread_join(thread, NULL);
    return status;
}
fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *v) { *v = kind == fmi2Terminated; return OK; }
fmi2Status fmi2GetRealStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Real *v) { *v = T->time; return kind == fmi2LastSuccessfulTime ? OK : ERROR; }
fmi2Status fmi2SetReal(REFERENCES, const fmi2Real v[]) { return set_real(c, *vr, v, 1); }
fmi2Status fmi2GetReal(REFERENCES, fmi2Real v[]) { while (n--) v[n] = T->reals[vr[n]]; return OK; }
fmi2Status fmi2SetInteger(REFERENCES, const fmi2Integer v[]) { T->valves = *v; return OK; }
fmi2Status fmi2GetInteger(REFERENCES, fmi2Integer v[]) { *v = T->valves; return OK; }
fmi2Status fmi2SetBoolean(REFERENCES, const fmi2Boolean v[]) { T->lid = *v; return OK; }
fmi2Status fmi2SetString(REFERENCES, const fmi2String v[]) { T->oil = !strcmp(*v, "oil"); return OK; }

#else
#include "fmi3Functions.h"
#define REFERENCES fmi3Instance c, const fmi3ValueReference vr[], size_t n

fmi3Instance fmi3InstantiateCoSimulation(fmi3String name, fmi3String token, fmi3String resources, fmi3Boolean visible,
                                         fmi3Boolean logging, fmi3Boolean events, fmi3Boolean early,
                                         const fmi3ValueReference intermediates[], size_t n, fmi3InstanceEnvironment environment,
                                         fmi3LogMessageCallback log, fmi3IntermediateUpdateCallback update) {
    Tank *t = events || early || n ? NULL : make(malloc(sizeof(Tank)), token, resources, "");
    if (t) t->callbacks = log, t->logging = logging;
    return t;
}
void fmi3FreeInstance(fmi3Instance c) { free(c); }
fmi3Status fmi3EnterInitializationMode(fmi3Instance c, fmi3Boolean hasTolerance, fmi3Float64 tolerance, fmi3Float64 start,
                                       fmi3Boolean hasStop, fmi3Float64 stop) {
    T->time = start, T->stop = stop;
    return hasTolerance && tolerance == 1e-5 && hasStop ? move(c, INSTANTIATED) : ERROR;
}
fmi3Status fmi3ExitInitializationMode(fmi3Instance c) { return move(c, INITIALIZING); }
fmi3Status fmi3Terminate(fmi3Instance c) { return move(c, RUNNING); }
fmi3Status fmi3DoStep(fmi3Instance c, fmi3Float64 time, fmi3Float64 h, fmi3Boolean noRollback, fmi3Boolean *event,
                      fmi3Boolean *terminate, fmi3Boolean *early, fmi3Float64 *reached) {
    int status = step(c, time, h);
    if (T->logging) ((fmi3LogMessageCallback)T->callbacks)(NULL, OK, "", "a step");
    if (T->logging && status == ERROR) ((fmi3LogMessageCallback)T->callbacks)(NULL, ERROR, "", "valve -1 stuck at level 1");
    *event = *early = false, *terminate = status == DISCARD, *reached = T->time;
    return *terminate ? OK : status;
}
fmi3Status fmi3SetFloat64(REFERENCES, const fmi3Float64 v[], size_t count) {
    return count == (*vr == WEIGHTS ? 4 : 1) ? set_real(c, *vr, v, count) : ERROR;
}
fmi3Status fmi3GetFloat64(REFERENCES, fmi3Float64 v[], size_t count) {
    if (T->state == INSTANTIATED && *vr == WEIGHTS) { /* only start values are due yet */
        while (count--) v[count] = 1;
        return OK;
    }
    while (count--) v[count] = T->reals[n == 1 ? *vr + count : vr[count]];
    return OK;
}
fmi3Status fmi3SetInt16(REFERENCES, const fmi3Int16 v[], size_t count) { T->valves = *v; return OK; }
fmi3Status fmi3GetInt16(REFERENCES, fmi3Int16 v[], size_t count) { *v = T->valves; return OK; }
fmi3Status fmi3SetBoolean(REFERENCES, const fmi3Boolean v[], size_t count) { T->lid = *v; return OK; }
fmi3Status fmi3SetString(REFERENCES, const fmi3String v[], size_t count) { T->oil = !strcmp(*v, "oil"); return OK; }
#endif
