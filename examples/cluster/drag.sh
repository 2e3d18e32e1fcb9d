# Stands in for a slow simulator: reads a point from the file named by its argument, and prints one value.
exec awk '{ printf "%.17g\n", 1 + ($1 - 0.6)^2 + 0.3 * sin(5 * $1) + 2 * ($2 - 0.4)^2 + 0.5 * $1 * $2 }' "$1"
