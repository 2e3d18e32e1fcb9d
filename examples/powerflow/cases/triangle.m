function mpc = triangle
% A made-up grid: a cheap plant and a dear one supply a town and a works over three lines.
mpc.version = '2';
mpc.baseMVA = 100;

% number type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
  1 3   0  0 0 0 1 1 0 110 1 1.05 0.95;
  2 2  60 15 0 0 1 1 0 110 1 1.05 0.95;
  3 1 140 45 0 0 1 1 0 110 1 1.05 0.95;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
  1 0 0 80 -80 1 100 1 160 20;
  2 0 0 60 -60 1 100 1 120 10;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
  1 2 0.010 0.08 0.02  90 0 0 0 0 1 -360 360;
  1 3 0.012 0.10 0.02 110 0 0 0 0 1 -360 360;
  2 3 0.008 0.06 0.01  80 0 0 0 0 1 -360 360;
];

% model startup shutdown n c1 c0
mpc.gencost = [
  2 0 0 2 18 0;
  2 0 0 2 45 0;
];
