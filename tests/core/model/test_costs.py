from ocpgeo.core.model.costs import Bill, total_cost


def test_a_site_is_paid_once_with_its_first_camera():
    bill = Bill([("a", 2.0), ("b", 5.0)])
    assert [bill.add("a", 1), bill.add("a", 1.5)] == [(1, 2, 0, 0), (1.5, 0, 0, 0)]
    assert (bill.total, bill.due_for("a"), bill.due_for("b")) == (4.5, 0, 5)


def test_a_site_with_no_camera_is_still_paid_for():
    assert total_cost([("a", 0.1), ("b", 0.2)], [("a", 1)]) == 1.3
