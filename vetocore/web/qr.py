"""A link as a QR code. It is always black on white, with its quiet zone, since not every camera reads the reverse."""

import io

import segno


def qr_code(url: str) -> segno.QRCode:
    return segno.make_qr(url, error="l")


def qr_image_address(url: str) -> str:
    return qr_code(url).svg_data_uri(light="white", omitsize=True)


def qr_png(url: str) -> bytes:
    output = io.BytesIO()
    qr_code(url).save(output, kind="png", scale=24)
    return output.getvalue()
