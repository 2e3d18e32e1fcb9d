C     Steady heat loss through a furnace wall: courses of brick, then
C     insulation, whose outer face cools by convection and radiation.
C     Reads WALL.DAT in fixed columns and writes WALL.OUT.
      PROGRAM WALL
      IMPLICIT DOUBLE PRECISION (A-H,O-Z)
      CHARACTER*60 TITLE
      OPEN (1, FILE='WALL.DAT', STATUS='OLD')
      READ (1, '(A)') TITLE
      READ (1, '(I5,F15.0)') NBRICK, THICK
      READ (1, '(4F10.0)') TIN, TAIR, HCONV, EMISS
C     Thermal resistances in m2 K/W; THICK is in cm.
      RBRICK = 0.1D0*NBRICK
      R = RBRICK + THICK/10
      RAD = EMISS*5.670374D-8
C     Newton's method for the outer temperature T. The balance is convex
C     and rising in T, so it converges from above.
      T = TIN
      DO 10 ITER = 1, 100
        TK = T + 273.15D0
        F = HCONV*(T - TAIR) + RAD*(TK**4 - (TAIR + 273.15D0)**4)
     &      - (TIN - T)/R
        STEP = F/(HCONV + 4*RAD*TK**3 + 1/R)
        T = T - STEP
        IF (ABS(STEP) .LT. 1D-11) GO TO 20
   10 CONTINUE
      STOP 1
   20 Q = (TIN - T)/R
      OPEN (2, FILE='WALL.OUT')
      WRITE (2, 30) TITLE, ITER, Q/1000, TIN - Q*RBRICK, T
   30 FORMAT (1X, 60('*')/1X, A/1X, 60('*')/
     &        ' NEWTON STEPS', I4/
     &        ' HEAT LOSS      ', D22.14, ' KW/M2'/
     &        ' INSULATION FACE', D22.14, ' C'/
     &        ' OUTER FACE     ', D22.14, ' C')
      END
