awk -v a="$1" 'BEGIN { printf "%.17g %.17g\n", a, 2 * a + 1 }'
