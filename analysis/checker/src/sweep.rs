//! The points of a sweep.

use stoklaim_model::{
    Code, ConstantId, Evaluator, Expr, ExprId, FormulaId, Owner, Program, Ranges, RunError, Value,
    VarId,
};

use crate::case::Case;
use crate::{Coordinate, Fault};

const MOST_POINTS: usize = 100_000;

/// With the series running slowest, and the last range fastest.
pub(crate) struct Sweep {
    pub variables: Vec<String>,
    pub cases: Vec<Case>,
    pub coordinates: Vec<Vec<Coordinate>>,
    /// How many points each series has.
    pub length: usize,
}

impl Sweep {
    pub(crate) fn new(
        program: &Program,
        formula: FormulaId,
        ranges: &Ranges,
        overrides: &[(VarId, ConstantId)],
    ) -> Result<Sweep, Fault> {
        let code = Code::new(program, Owner::Formula(formula));
        let whole = Case::of_formula(program, formula);
        let series: Vec<(Option<&str>, ExprId)> = match &code.body[whole.expr] {
            Expr::Series(series) => series.iter().map(|(text, it)| (Some(&**text), *it)).collect(),
            _ => vec![(None, whole.expr)],
        };
        let mut evaluator = Evaluator::default();
        let points = evaluator.points(code, &mut code.frame(&[], &[]), ranges)?;
        let length = points.iter().count();
        let count = length * series.len();
        if count > MOST_POINTS {
            let message = format!("this sweep has {count} points; the limit is {MOST_POINTS}");
            return Err(RunError::new("limit-exceeded", code.at(whole.expr), message).into());
        }

        let bound = || ranges.ranges.iter().map(|(variable, _)| *variable);
        let names = bound().map(|variable| code.body[variable].name.to_string());
        let variables = series[0].0.map(|_| "series".to_owned()).into_iter().chain(names).collect();
        let coordinate = |&value: &Value| match value.as_number() {
            Some(number) => Coordinate::Number(number),
            None => Coordinate::Text(evaluator.show(program, value)),
        };
        let mut sweep = Sweep { variables, cases: Vec::new(), coordinates: Vec::new(), length };
        for (text, expr) in series {
            for point in points.iter() {
                let mut case = Case { expr, ..whole.clone() };
                for (variable, &value) in bound().zip(point) {
                    let constant = overrides.iter().find(|it| it.0 == variable).map(|it| it.1);
                    case.bind(variable, constant, evaluator.export(value));
                }
                sweep.cases.push(case);
                let text = text.map(|text| Coordinate::Text(text.to_owned()));
                sweep
                    .coordinates
                    .push(text.into_iter().chain(point.iter().map(coordinate)).collect());
            }
        }
        Ok(sweep)
    }
}
