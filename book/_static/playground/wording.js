// How methods and numbers are written and coloured, as in the rest of the book.
"use strict";

function playgroundWording() {
  const METHODS = {
    nmf: { label: "NMF", colour: "#0072B2", dashes: "none" },
    cnmf: { label: "C-NMF", colour: "#009E73", dashes: "none" },
    aenmf: { label: "AE-NMF", colour: "#D55E00", dashes: "6 5" },
    "aenmf-float64": { label: "AE-NMF", colour: "#E69F00", dashes: "2 3" },
  };

  const whole = (x) => Math.round(x).toLocaleString("en-GB");

  function powerOfTen(exponent) {
    return "10" + [...String(exponent)].map((digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[digit] ?? "⁻").join("");
  }

  function number(x, digits = 3) {
    if (x === 0) return "0";
    const [mantissa, exponent] = x.toExponential(1).split("e");
    if (exponent < -3 || exponent > 5) return `${mantissa}×${powerOfTen(Number(exponent))}`;
    return x >= 10 ** digits - 0.5 ? whole(x) : x.toPrecision(digits);
  }

  const percent = (share) => `${number(100 * share, 2)}%`;

  return { METHODS, number, percent, powerOfTen, whole };
}
