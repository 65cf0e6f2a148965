# A stand-in for your own program: six hours of Lorenz-96, in six Runge-Kutta steps.
# It reads start.txt, with one number on each line, and writes end.txt in the same form.
BEGIN {
    while ((getline value < "start.txt") > 0) state[n++] = value
    if (n < 4) exit 1
    for (step = 0; step < 6; step++) {
        for (i = 0; i < n; i++) x[i] = state[i]
        for (stage = 4; stage >= 1; stage--) {
            for (i = 0; i < n; i++)
                tendency[i] = (x[(i + 1) % n] - x[(i + n - 2) % n]) * x[(i + n - 1) % n] - x[i] + 8
            for (i = 0; i < n; i++) x[i] = state[i] + 0.05 / 6 / stage * tendency[i]
        }
        for (i = 0; i < n; i++) state[i] = x[i]
    }
    for (i = 0; i < n; i++) printf "%.17g\n", state[i] > "end.txt"
}
