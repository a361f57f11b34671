//! The operators and functions on plain numbers.

use crate::{Arithmetic, Comparison, Function, Number};

/// The remainder of two such numbers takes one instruction, and that of others a long call.
#[inline]
fn is_small_whole(number: f64) -> bool {
    f64::from(number as u32) == number
}

impl Arithmetic {
    pub fn symbol(self) -> &'static str {
        match self {
            Arithmetic::Add => "+",
            Arithmetic::Subtract => "-",
            Arithmetic::Multiply => "*",
            Arithmetic::Divide => "/",
            Arithmetic::Remainder => "%",
        }
    }

    /// Whether the result is a passive rate, given which operands are. Such rates can only be
    /// scaled and added; the operator then works on their weights.
    pub fn keeps_passive(self, left_is_passive: bool, right_is_passive: bool) -> bool {
        match self {
            Arithmetic::Multiply => left_is_passive != right_is_passive,
            Arithmetic::Divide => left_is_passive && !right_is_passive,
            Arithmetic::Add => left_is_passive && right_is_passive,
            Arithmetic::Subtract | Arithmetic::Remainder => false,
        }
    }

    /// The result, or why there is none.
    #[inline]
    pub fn apply(self, left: f64, right: f64) -> Result<f64, String> {
        let result = self.or_nan(left, right);
        if result.is_nan() { Err(self.undefined(left, right)) } else { Ok(result) }
    }

    #[inline]
    pub(crate) fn or_nan(self, left: f64, right: f64) -> f64 {
        match self {
            Arithmetic::Add => left + right,
            Arithmetic::Subtract => left - right,
            Arithmetic::Multiply => left * right,
            Arithmetic::Divide | Arithmetic::Remainder if right == 0.0 => f64::NAN,
            Arithmetic::Divide => left / right,
            Arithmetic::Remainder if is_small_whole(left) && is_small_whole(right) => {
                f64::from(left as u32 % right as u32)
            }
            Arithmetic::Remainder => match left % right {
                rest if rest != 0.0 && (rest < 0.0) != (right < 0.0) => rest + right,
                rest => rest,
            },
        }
    }

    #[cold]
    fn undefined(self, left: f64, right: f64) -> String {
        let written = format!("`{} {} {}`", Number(left), self.symbol(), Number(right));
        match self {
            Arithmetic::Divide | Arithmetic::Remainder if right == 0.0 => {
                format!("division by zero in {written}")
            }
            _ => format!("{written} is not a number"),
        }
    }
}

impl Comparison {
    pub fn symbol(self) -> &'static str {
        match self {
            Comparison::Less => "<",
            Comparison::LessOrEqual => "<=",
            Comparison::Greater => ">",
            Comparison::GreaterOrEqual => ">=",
            Comparison::Equal => "==",
            Comparison::NotEqual => "!=",
        }
    }

    #[inline]
    pub fn holds(self, left: f64, right: f64) -> bool {
        match self {
            Comparison::Less => left < right,
            Comparison::LessOrEqual => left <= right,
            Comparison::Greater => left > right,
            Comparison::GreaterOrEqual => left >= right,
            Comparison::Equal => left == right,
            Comparison::NotEqual => left != right,
        }
    }
}

impl Function {
    pub fn name(self) -> &'static str {
        match self {
            Function::Min => "min",
            Function::Max => "max",
            Function::Abs => "abs",
            Function::Floor => "floor",
            Function::Ceil => "ceil",
            Function::Pow => "pow",
            Function::Sqrt => "sqrt",
            Function::Exp => "exp",
            Function::Log => "log",
        }
    }

    /// The result, or why there is none.
    pub fn apply(self, arguments: &[f64]) -> Result<f64, String> {
        let result = self.or_nan(arguments);
        if result.is_nan() {
            let arguments: Vec<String> = arguments.iter().map(|&x| Number(x).to_string()).collect();
            return Err(format!("`{}({})` is not a number", self.name(), arguments.join(", ")));
        }
        Ok(result)
    }

    #[inline]
    pub(crate) fn or_nan(self, arguments: &[f64]) -> f64 {
        match (self, arguments) {
            (Function::Min, [first, rest @ ..]) => rest.iter().copied().fold(*first, f64::min),
            (Function::Max, [first, rest @ ..]) => rest.iter().copied().fold(*first, f64::max),
            (Function::Abs, [x]) => x.abs(),
            (Function::Floor, [x]) => x.floor(),
            (Function::Ceil, [x]) => x.ceil(),
            (Function::Pow, [base, exponent]) if *base != 0.0 || *exponent >= 0.0 => {
                base.powf(*exponent)
            }
            (Function::Sqrt, [x]) => x.sqrt(),
            (Function::Exp, [x]) => x.exp(),
            (Function::Log, [x]) if *x > 0.0 => x.ln(),
            _ => f64::NAN,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remainder_takes_the_sign_of_the_divisor() {
        let cases = [(-1.0, 3.0, 2.0), (1.0, -3.0, -2.0), (7.0, 3.0, 1.0), (-6.0, 3.0, 0.0)];
        for (left, right, rest) in cases {
            assert_eq!(Arithmetic::Remainder.apply(left, right), Ok(rest));
        }
    }

    #[test]
    fn undefined_results_say_why() {
        assert_eq!(Arithmetic::Divide.apply(1.0, 0.0).unwrap_err(), "division by zero in `1 / 0`");
        assert_eq!(Function::Sqrt.apply(&[-1.0]).unwrap_err(), "`sqrt(-1)` is not a number");
    }
}
