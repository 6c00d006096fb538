//! Which flows an SQL predicate passes, as a filter for the archive's planner.
//!
//! SQL has a third truth value, so "the rows where it is false" is not the complement of "the rows
//! where it is true". Each is worked out by itself, and `NOT` swaps them. A [`Filter`] has only two:
//! a comparison on an absent value is false, and its negation is true.

use std::iter;
use std::net::IpAddr;

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::expr::{InList, ScalarFunction};
use datafusion::logical_expr::{BinaryExpr, Expr, Operator};
use flow::{Field, Kind, Prefix};
use query::Filter;

use crate::columns::{Column, Form};
use crate::functions::{self, Function};

/// Anything nested deeper is left to DataFusion.
const MAX_DEPTH: usize = 50;

/// A filter that passes all rows that are wanted; if it is exact, no others.
pub(crate) struct Pushed {
    pub(crate) filter: Filter,
    pub(crate) exact: bool,
}

/// `None` if nothing can be said of the rows that pass.
pub(crate) fn translate(predicate: &Expr) -> Option<Pushed> {
    rows_where(predicate, true, 0)
}

fn rows_where(expr: &Expr, truth: bool, depth: usize) -> Option<Pushed> {
    let inner = |expr, truth| rows_where(expr, truth, depth + 1);
    let filter = match expr {
        _ if depth > MAX_DEPTH => return None,
        Expr::Not(negated) => return inner(negated, !truth),
        Expr::BinaryExpr(BinaryExpr { op: joint @ (Operator::And | Operator::Or), .. }) => {
            let parts = chain(expr, *joint).into_iter().map(|part| inner(part, truth));
            return join((*joint == Operator::And) == truth, parts.collect());
        }
        Expr::Literal(ScalarValue::Boolean(value), _) if *value == Some(truth) => Filter::default(),
        Expr::Literal(ScalarValue::Boolean(_), _) => nothing(),
        Expr::IsNull(tested) | Expr::IsNotNull(tested) => {
            let present = Filter::present(column(tested)?.field);
            if matches!(expr, Expr::IsNotNull(_)) == truth { present } else { !present }
        }
        _ => match comparison(expr)? {
            (_, passing, holds) if holds == truth => passing,
            (field, passing, _) => (!passing).and(Filter::present(field)),
        },
    };
    Some(Pushed { filter, exact: true })
}

fn nothing() -> Filter {
    Filter::any(iter::empty())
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
    let is_whole = parts.iter().all(Option::is_some);
    let known: Vec<Pushed> = parts.into_iter().flatten().collect();
    if !is_whole && (!all || known.is_empty()) {
        return None;
    }
    let exact = is_whole && known.iter().all(|part| part.exact);
    let filters = known.into_iter().map(|part| part.filter);
    Some(Pushed { filter: if all { Filter::all(filters) } else { Filter::any(filters) }, exact })
}

/// Of a test that is null just where its field is absent: the field, some of its values, and
/// whether the test holds for those or for all others.
fn comparison(expr: &Expr) -> Option<(Field, Filter, bool)> {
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
            let (fields, members): (Vec<_>, Vec<_>) = each.collect::<Option<_>>()?;
            Some((*fields.first()?, Filter::any(members.into_iter()), !negated))
        }
        Expr::ScalarFunction(ScalarFunction { func, args }) => {
            let [tested, argument] = &args[..] else { return None };
            let (tested, text) = (column(tested)?, argument.as_literal()?.try_as_str()??);
            let passing = match (Function::of(func)?, tested.form) {
                (Function::InSubnet, Form::Address) => {
                    Filter::in_networks(tested.field, iter::once(functions::network(text).ok()?))
                }
                (Function::HasFlags, _) if tested.field == Field::TCP_FLAGS => {
                    Filter::has_bits(tested.field, functions::flag_mask(text).ok()?.into())
                }
                _ => return None,
            };
            Some((tested.field, passing, true))
        }
        _ => None,
    }
}

fn column(expr: &Expr) -> Option<Column> {
    Column::named(&expr.try_as_col()?.name)
}

/// The values for which `tested op literal` is true.
fn values(tested: &Expr, op: Operator, literal: &ScalarValue) -> Option<(Field, Filter)> {
    if let Some(Column { field, form: Form::Address }) = column(tested) {
        let text = literal.try_as_str()??;
        // DataFusion would compare text, so another spelling would be another value.
        let address = text.parse::<IpAddr>().ok().filter(|it| it.to_string() == text)?;
        let passing = Filter::in_networks(field, iter::once(Prefix::host(address)));
        return (op == Operator::Eq).then_some((field, passing));
    }
    if let Some(Column { field, .. }) = column(tested)
        && field.kind() == Kind::Text
    {
        // In a column, U+FFFD may stand for any bytes that are not UTF-8.
        let text = literal.try_as_str()?.filter(|text| !text.contains('\u{fffd}'))?;
        return (op == Operator::Eq).then(|| (field, Filter::has_text(field, text)));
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
    let first = first.max(0);
    let last = last.min(ceiling);
    if first > last {
        return Some((column.field, nothing()));
    }
    // Values above the ceiling are shown as the ceiling, and so pass if it does.
    let last = if last == ceiling { u64::MAX } else { last as u64 };
    Some((column.field, Filter::between(column.field, first as u64..=last)))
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
