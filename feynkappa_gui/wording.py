"""The library's messages as the window shows them."""


def sentence(message: str) -> str:
    """An error's message, written to follow a program's name, as it stands alone."""
    first = message.partition(" ")[0]
    # A name such as m or pySecDec keeps its spelling.
    is_word = first.isalpha() and first.islower() and (len(first) > 1 or message.startswith("a "))
    return message[0].upper() + message[1:] if is_word else message
