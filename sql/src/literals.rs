//! Addresses are text in SQL, and IPv6 has many spellings. So a literal that is tested against an
//! address is rewritten in the spelling of the column, before any plan is made.

use std::net::IpAddr;

use datafusion::common::tree_node::Transformed;
use datafusion::common::{DFSchema, plan_datafusion_err};
use datafusion::config::ConfigOptions;
use datafusion::error::Result;
use datafusion::logical_expr::expr_rewriter::FunctionRewrite;
use datafusion::logical_expr::{BinaryExpr, Expr, Operator, lit};

use crate::columns::holds_addresses;

#[derive(Debug)]
pub(crate) struct AddressLiterals;

impl FunctionRewrite for AddressLiterals {
    fn name(&self) -> &str {
        "address_literals"
    }

    fn rewrite(
        &self,
        mut expr: Expr,
        schema: &DFSchema,
        _: &ConfigOptions,
    ) -> Result<Transformed<Expr>> {
        let is_address = |expr: &Expr| {
            let column =
                expr.try_as_col().and_then(|it| schema.qualified_field_from_column(it).ok());
            column.is_some_and(|(_, column)| holds_addresses(column))
        };
        let others: &mut [Expr] = match &mut expr {
            Expr::BinaryExpr(BinaryExpr {
                left,
                op:
                    Operator::Eq
                    | Operator::NotEq
                    | Operator::IsDistinctFrom
                    | Operator::IsNotDistinctFrom,
                right,
            }) => match (is_address(left), is_address(right)) {
                (true, _) => std::slice::from_mut(right),
                (_, true) => std::slice::from_mut(left),
                _ => &mut [],
            },
            Expr::InList(test) if is_address(&test.expr) => &mut test.list,
            _ => &mut [],
        };
        let mut changed = false;
        for other in others {
            if let Some(text) = other.as_literal().and_then(|it| it.try_as_str()?) {
                *other = lit(usual_spelling(text)?);
                changed = true;
            }
        }
        Ok(Transformed::new_transformed(expr, changed))
    }
}

/// Text that is no address could never be equal to one, so it must be a slip.
fn usual_spelling(text: &str) -> Result<String> {
    let advice = if text.contains('/') { "; for a network, use in_subnet" } else { "" };
    let refuse = |_| plan_datafusion_err!("{text:?} is not an IPv4 or IPv6 address{advice}");
    Ok(text.trim().parse::<IpAddr>().map_err(refuse)?.to_string())
}
