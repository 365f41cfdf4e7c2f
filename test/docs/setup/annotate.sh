cat >primes.js <<'END'
function isPrime(n) {
  for (let d = 2; d * d <= n; d++) if (n % d === 0) return false;
  return true;
}

function tally(limit) {
  let primes = 0;
  let digits = 0;
  for (let n = 2; n < limit; n++) {
    if (isPrime(n)) primes++;
    for (let rest = n; rest > 0; rest = Math.floor(rest / 10)) digits += rest % 10;
  }
  return [primes, digits];
}
for (let round = 0; round < 100; round++) tally(30000);
END
