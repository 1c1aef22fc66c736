from speechsift import InputError


def test_a_message_is_one_short_line_whatever_it_quotes():
    message = str(InputError(f"has a\nb, \x1b[2J and {'x' * 10**6}", "Mend it", "text", 3))
    assert message.startswith(r"text:3: has a\nb, \x1b[2J and xxx")
    assert message.endswith("xxx. Mend it.")
    assert len(message) < 400
