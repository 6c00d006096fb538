use crate::site::{HOUR, MINUTE, NOON, Site, WEEK, flow};

#[test]
fn history_is_searched_for_just_the_new_entries_also_after_a_downtime() {
    let mut site = Site::new("[[rule]]\nname = 'bad'\nlist = 'bad.txt'\nlook_back = '4w'");
    site.write("bad.txt", "# a feed\n10.0.0.4\n");
    let contacts = [(WEEK, 1, 4), (WEEK, 5, 1), (WEEK, 2, 9), (5 * WEEK, 3, 5), (WEEK, 1, 2)];
    site.add(&contacts.map(|(age, from, to)| flow(NOON - age, from, to, 1)));
    site.start();
    site.settle();
    assert_eq!(site.news(), ["past 10.0.0.1 10.0.0.4"]);

    site.edit("bad.txt", "10.0.0.4/31\n");
    assert_eq!(site.news(), ["past 10.0.0.1 10.0.0.5"]);
    site.edit("bad.txt", "10.0.0.4/31\n10.0.0.999\n");
    assert!(site.problem().unwrap().contains("bad.txt: line 2"), "{:?}", site.problem());
    site.add(&[flow(site.now, 5, 7, 1), flow(site.now, 7, 5, 1)]);
    site.settle();
    assert_eq!(site.news(), ["firing 10.0.0.7 10.0.0.5"]);

    site.stop();
    site.write("bad.txt", "ip,why\n10.0.0.9,botnet\n10.0.0.5,\n");
    site.start();
    site.settle();
    assert_eq!(site.news(), ["past 10.0.0.2 10.0.0.9"]);

    // An entry that comes back brings no contact that is known already.
    site.wait(4000, 2000);
    site.edit("bad.txt", "10.0.0.4\n10.0.0.5\n10.0.0.9\n");
    site.wait(2 * HOUR, 10 * MINUTE);
    assert_eq!(site.news(), ["resolved 10.0.0.7 10.0.0.5"]);
    assert_eq!(site.history().len(), 4);
    assert_eq!(site.history()[3].peak, 2.0);
}
