package lipsolve

// Version is the release of lipsolve.
const Version = "0.1.0"
