//! Which column gets a field that several want.

use flow::Field;

use super::dialect::{Role, key};
use super::spellings::{TOTALS, Totals};

/// A column's role, after its rank. The user's mappings have rank 0.
pub(super) type Ranked = (usize, Role);

/// Two columns, by their places, that have the same right to a field.
#[derive(Clone, Copy)]
pub(super) struct Twice {
    pub(super) first: usize,
    pub(super) second: usize,
    pub(super) field: Field,
}

/// What no two columns can both be.
fn claim(role: Role) -> Option<Role> {
    match role {
        Role::In(field, _) | Role::Hex(field) => Some(Role::Is(field)),
        Role::Keep | Role::Drop => None,
        role => Some(role),
    }
}

/// Makes totals of the counters that stand beside those of each direction.
pub(super) fn find_totals(ranked: &mut [Ranked], keys: &[String]) {
    for Totals { forward, reverse, part, stated, open } in TOTALS {
        if !ranked.iter().any(|&(_, role)| role == Role::Is(reverse)) {
            continue;
        }
        let is_among = |names: &str, at: usize| {
            ranked[at].0 > 0 && names.split(' ').any(|name| key(name) == keys[at])
        };
        let places = (0..ranked.len()).filter(|&at| ranked[at].1 == Role::Is(forward));
        let has_one_way = places.clone().any(|at| !is_among(stated, at) && !is_among(open, at));
        let totals = places.filter(|&at| is_among(stated, at) || has_one_way && is_among(open, at));
        for at in totals.collect::<Vec<usize>>() {
            ranked[at].1 = Role::Gives(part);
        }
    }
}

/// Gives each field to the column that ranks first. The others are kept as text.
pub(super) fn settle(ranked: &[Ranked]) -> (Vec<Role>, Option<Twice>) {
    let mut order: Vec<usize> = (0..ranked.len()).collect();
    order.sort_by_key(|&at| ranked[at].0);
    let mut roles = vec![Role::Keep; ranked.len()];
    let mut claims: Vec<(Role, usize)> = Vec::new();
    let mut twice = None;
    for at in order {
        let (rank, role) = ranked[at];
        match claims.iter().find(|&&(taken, _)| Some(taken) == claim(role)) {
            Some(&(Role::Is(field), first)) if ranked[first].0 == rank => {
                twice = twice.or(Some(Twice { first, second: at, field }));
            }
            Some(_) => {}
            None => {
                roles[at] = role;
                claims.extend(claim(role).map(|wanted| (wanted, at)));
            }
        }
    }
    let is_taken = |role| claims.iter().any(|&(taken, _)| taken == role);
    let has = |field| is_taken(Role::Is(field)) || is_taken(Role::Else(field));
    let has_start = has(Field::START_MS);
    let has_end = has(Field::END_MS);
    let dates_an_end = is_taken(Role::Else(Field::END_MS));
    for role in &mut roles {
        *role = match (*role, claim(*role)) {
            (Role::Six(field), _) if !has(field) => Role::Is(field),
            (Role::Date, _) if !has_start && !dates_an_end => Role::Is(Field::START_MS),
            (Role::Is(Field::DURATION_MS), _) if has_start && has_end => Role::Drop,
            (_, Some(Role::Is(Field::DURATION_MS)))
                if !(has_start || has_end || is_taken(Role::Date)) =>
            {
                Role::Keep
            }
            (role, _) => role,
        };
    }
    (roles, twice)
}
