//! Which flows an SQL predicate passes, as a condition for the archive's planner.
//!
//! SQL has a third truth value, so "the rows where it is false" is not the complement of "the rows
//! where it is true". Each is worked out by itself, and `NOT` swaps them.

use std::net::IpAddr;

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::expr::{InList, ScalarFunction};
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};
use flow::{Field, Prefix};

use crate::columns::{Column, Form};
use crate::condition::{Condition, Test};
use crate::functions::{self, Function};

/// Anything nested deeper is left to DataFusion.
const MAX_DEPTH: usize = 50;

/// A condition that passes all rows that are wanted; if it is exact, no others.
pub(crate) struct Pushed {
    pub(crate) condition: Condition,
    pub(crate) exact: bool,
}

/// `None` if nothing can be said of the rows that pass.
pub(crate) fn translate(predicate: &Expr) -> Option<Pushed> {
    rows_where(predicate, true, 0)
}

fn rows_where(expr: &Expr, truth: bool, depth: usize) -> Option<Pushed> {
    let inner = |expr, truth| rows_where(expr, truth, depth + 1);
    let condition = match expr {
        _ if depth > MAX_DEPTH => return None,
        Expr::Not(negated) => return inner(negated, !truth),
        Expr::BinaryExpr(BinaryExpr { op: joint @ (Operator::And | Operator::Or), .. }) => {
            let parts = chain(expr, *joint).into_iter().map(|part| inner(part, truth));
            return join((*joint == Operator::And) == truth, parts.collect());
        }
        Expr::Literal(ScalarValue::Boolean(value), _) if *value == Some(truth) => Condition::TRUE,
        Expr::Literal(ScalarValue::Boolean(_), _) => Condition::FALSE,
        Expr::IsNull(tested) | Expr::IsNotNull(tested) => {
            let column = column(tested).filter(|it| it.form != Form::Text)?;
            let present = Condition::Test(column.field, Test::Present);
            if matches!(expr, Expr::IsNotNull(_)) == truth { present } else { present.negated() }
        }
        _ => match comparison(expr)? {
            (_, passing, holds) if holds == truth => passing,
            (field, passing, _) => {
                Condition::All(vec![passing.negated(), Condition::Test(field, Test::Present)])
            }
        },
    };
    Some(Pushed { condition, exact: true })
}

/// The members of `a AND b AND …`, which may be too many for recursion.
fn chain(expr: &Expr, joint: Operator) -> Vec<&Expr> {
    let (mut members, mut pending) = (Vec::new(), vec![expr]);
    while let Some(expr) = pending.pop() {
        match expr {
            Expr::BinaryExpr(it) if it.op == joint => pending.extend([&*it.right, &*it.left]),
            member => members.push(member),
        }
    }
    members
}

/// A conjunction can do without the parts that are unknown; a disjunction cannot.
fn join(all: bool, parts: Vec<Option<Pushed>>) -> Option<Pushed> {
    let (count, known) = (parts.len(), parts.into_iter().flatten().collect::<Vec<_>>());
    let is_whole = known.len() == count;
    (is_whole || all && !known.is_empty()).then(|| Pushed {
        exact: is_whole && known.iter().all(|part| part.exact),
        condition: Condition::joined(all, known.into_iter().map(|part| part.condition).collect()),
    })
}

/// Of a test that is null just where its field is absent: the field, some of its values, and
/// whether the test holds for those or for all others.
fn comparison(expr: &Expr) -> Option<(Field, Condition, bool)> {
    match expr {
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => {
            let (tested, op, literal) = match (left.as_literal(), right.as_literal()) {
                (None, Some(literal)) => (left, *op, literal),
                (Some(literal), None) => (right, op.swap()?, literal),
                _ => return None,
            };
            let holds = op != Operator::NotEq;
            let (field, passing) = values(tested, if holds { op } else { Operator::Eq }, literal)?;
            Some((field, passing, holds))
        }
        Expr::InList(InList { expr, list, negated }) => {
            let each = list.iter().map(|member| values(expr, Operator::Eq, member.as_literal()?));
            let (fields, members): (Vec<_>, _) = each.collect::<Option<_>>()?;
            Some((*fields.first()?, Condition::joined(false, members), !negated))
        }
        Expr::ScalarFunction(ScalarFunction { func, args }) => {
            let [tested, argument] = &args[..] else { return None };
            let (tested, text) = (column(tested)?, argument.as_literal()?.try_as_str()??);
            let test = match (Function::of(func)?, tested.form) {
                (Function::InSubnet, Form::Address) => Test::Within(functions::network(text).ok()?),
                (Function::HasFlags, _) if tested.field == Field::TCP_FLAGS => {
                    Test::HasBits(functions::flag_mask(text).ok()?.into())
                }
                _ => return None,
            };
            Some((tested.field, Condition::Test(tested.field, test), true))
        }
        _ => None,
    }
}

fn column(expr: &Expr) -> Option<Column> {
    Column::named(&expr.try_as_col()?.name)
}

/// The values for which `tested op literal` is true.
fn values(tested: &Expr, op: Operator, literal: &ScalarValue) -> Option<(Field, Condition)> {
    if let Some(Column { field, form: Form::Address }) = column(tested) {
        let text = literal.try_as_str()??;
        // DataFusion would compare text, so another spelling would be another value.
        let address = text.parse::<IpAddr>().ok().filter(|it| it.to_string() == text)?;
        let test = Condition::Test(field, Test::Within(Prefix::host(address)));
        return (op == Operator::Eq).then_some((field, test));
    }
    let column = match tested {
        Expr::Cast(cast) => {
            column(&cast.expr).filter(|it| keeps_order(*it, cast.field.data_type()))
        }
        _ => column(tested),
    }?;
    let (ceiling, (floor, ceil)) = (i128::from(column.ceiling()?), around(literal)?);
    let (first, last) = match op {
        Operator::Eq => (ceil, floor),
        Operator::Lt => (0, ceil.checked_sub(1)?),
        Operator::LtEq => (0, floor),
        Operator::Gt => (floor.checked_add(1)?, ceiling),
        Operator::GtEq => (ceil, ceiling),
        _ => return None,
    };
    let (first, last) = (first.max(0), last.min(ceiling));
    let test = Test::Between(first as u64, if last == ceiling { u64::MAX } else { last as u64 });
    Some((
        column.field,
        if first > last { Condition::FALSE } else { Condition::Test(column.field, test) },
    ))
}

/// Whether a cast leaves each value on its side of every literal that [`around`] takes.
fn keeps_order(column: Column, to: &DataType) -> bool {
    match (column.form, to) {
        (Form::Signed | Form::Unsigned, DataType::Float64) => true,
        (Form::Signed | Form::Unsigned, &DataType::Decimal128(digits, scale)) => {
            scale >= 0 && i16::from(digits) - i16::from(scale) >= 20
        }
        (Form::Timestamp, DataType::Timestamp(unit, Some(_))) => *unit != TimeUnit::Second,
        _ => false,
    }
}

/// The nearest whole numbers below and above a literal; for a time, of milliseconds.
fn around(literal: &ScalarValue) -> Option<(i128, i128)> {
    let (count, unit): (i128, i128) = match *literal {
        ScalarValue::Int64(int) | ScalarValue::TimestampMillisecond(int, _) => (int?.into(), 1),
        ScalarValue::UInt64(int) => (int?.into(), 1),
        ScalarValue::TimestampMicrosecond(time, _) => (time?.into(), 1000),
        ScalarValue::TimestampNanosecond(time, _) => (time?.into(), 1_000_000),
        ScalarValue::Decimal128(digits, _, scale) => {
            (digits?, 10i128.checked_pow(scale.try_into().ok()?)?)
        }
        // From 2^53 on, several integers share a float.
        ScalarValue::Float64(Some(real))
            if real.is_sign_positive() && real < (1u64 << 53) as f64 =>
        {
            return Some((real.floor() as i128, real.ceil() as i128));
        }
        _ => return None,
    };
    let floor = count.div_euclid(unit);
    Some((floor, floor + i128::from(count % unit != 0)))
}
