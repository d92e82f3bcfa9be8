"""A mesh that is repartitioned as the crack moves."""

from harness import RunTest, branching


class Repartition(RunTest):
    def test_a_new_deal_evens_the_work_and_changes_no_result(self):
        run = [*branching(0.5, 30e-6), "-damage_tolerance 1e-8 -output_fields 2 -output_rows 10",
               "-gauge_mouth 0,19,0,21 -probe_p 60,21 -group_far x>99.9 -bc_far_ux 0",
               "-material_random_std 0.02 -material_random_length 30 -scheme history"]
        one, spread = self.solve(*run), self.solve(*run, ranks=4)
        self.assertGreater(spread.summary["iterations"]["rebuilds"], 0)
        self.assertLess(spread.summary["imbalance"]["damage_work"], 2)
        self.assertLess(spread.summary["imbalance"]["cells"], 1.15)
        for column in one.history:
            self.close(spread[column], one[column], atol=1e-5 * max(abs(one[column]).max(), 1e-6))
        self.close(spread.field("damage"), one.field("damage"), atol=1e-5)
