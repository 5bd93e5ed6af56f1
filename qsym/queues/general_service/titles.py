"""The title of a derivation names what Kendall's notation does not."""

from qsym.queues.givens import Givens
from qsym.wording import Message, message


class Titled(Givens):
    def title(self) -> Message:
        given = self.specification
        kinds = {"vacation": given.vacation_policy, "priority": given.priority}
        variants = [kinds.get(x, x) for x in given.variants if x != "discipline"]
        if not variants:
            return super().title()
        features = [message(f"variants.with_{x}") for x in variants]
        model = message("variants.model", notation=str(given.kendall), features=features)
        if given.focus is not None:
            model = message("variants.model_class", model=model, number=given.focus + 1)
        return message("derivation.title", model=model, subject=self.question.subject)
