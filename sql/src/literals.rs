//! Spellings that people use and DataFusion does not know, rewritten before any plan is made.
//!
//! Addresses are text in SQL, and IPv6 has many spellings, so a literal that is tested against an
//! address gets that of the column. A time that ends at its minutes gets its seconds.

use std::net::IpAddr;

use datafusion::arrow::datatypes::{self as arrow, DataType};
use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, plan_datafusion_err};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator, lit};

use crate::columns::holds_addresses;

#[derive(Debug)]
pub(crate) struct Literals;

impl FunctionRewrite for Literals {
    fn name(&self) -> &str {
        "literals"
    }

    fn rewrite(
        &self,
        mut expr: Expr,
        schema: &DFSchema,
        _: &ConfigOptions,
    ) -> Result<Transformed<Expr>> {
        let Some(Beside { column, others, for_equality }) = Beside::of(&mut expr, schema) else {
            return Ok(Transformed::no(expr));
        };
        let mut changed = false;
        for other in others {
            let Some(text) = other.as_literal().and_then(|it| it.try_as_str()?) else { continue };
            let spelt = match column.data_type() {
                DataType::Timestamp(..) => with_seconds(text),
                _ if for_equality && holds_addresses(&column) => Some(usual_spelling(text)?),
                _ => None,
            };
            if let Some(spelt) = spelt {
                (*other, changed) = (lit(spelt), true);
            }
        }
        Ok(Transformed::new_transformed(expr, changed))
    }
}

/// The expressions that are compared with a column, or cast to its type.
struct Beside<'a> {
    column: arrow::FieldRef,
    others: Vec<&'a mut Expr>,
    /// Whether they are only tested for being equal.
    for_equality: bool,
}

impl<'a> Beside<'a> {
    fn of(expr: &'a mut Expr, schema: &DFSchema) -> Option<Beside<'a>> {
        use Operator::{Eq, Gt, GtEq, IsDistinctFrom, IsNotDistinctFrom, Lt, LtEq, NotEq};
        let column = |expr: &Expr| {
            Some(schema.qualified_field_from_column(expr.try_as_col()?).ok()?.1.clone())
        };
        let (column, others, for_equality) = match expr {
            Expr::BinaryExpr(BinaryExpr { left, op, right }) => {
                let for_equality = match op {
                    Eq | NotEq | IsDistinctFrom | IsNotDistinctFrom => true,
                    Lt | LtEq | Gt | GtEq => false,
                    _ => return None,
                };
                match column(left) {
                    Some(column) => (column, vec![&mut **right], for_equality),
                    None => (column(right)?, vec![&mut **left], for_equality),
                }
            }
            Expr::InList(test) => (column(&test.expr)?, test.list.iter_mut().collect(), true),
            Expr::Between(test) => {
                (column(&test.expr)?, vec![&mut *test.low, &mut *test.high], false)
            }
            Expr::Cast(cast) => (cast.field.clone(), vec![&mut *cast.expr], false),
            _ => return None,
        };
        Some(Beside { column, others, for_equality })
    }
}

/// Text that is no address could never be equal to one, so it must be a slip.
fn usual_spelling(text: &str) -> Result<String> {
    let advice = if text.contains('/') { "; for a network, use in_subnet" } else { "" };
    let refuse = |_| plan_datafusion_err!("{text:?} is not an IPv4 or IPv6 address{advice}");
    Ok(text.trim().parse::<IpAddr>().map_err(refuse)?.to_string())
}

/// `None` unless it is like `2025-01-15 08:30`, perhaps with a zone.
fn with_seconds(text: &str) -> Option<String> {
    let (time, zone) = text.split_at_checked("2025-01-15 08:30".len())?;
    let ends_at_minutes = matches!(time.as_bytes(), [.., b':', b'0'..=b'9', b'0'..=b'9'])
        && !zone.starts_with(|c: char| c == ':' || c == '.' || c.is_ascii_digit());
    ends_at_minutes.then(|| format!("{time}:00{zone}"))
}
