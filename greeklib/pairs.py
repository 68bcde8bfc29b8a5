"""Whether a product and a model fit each other."""

from greeklib.models.base import Model
from greeklib.products.base import Product


def check_pair(product: Product, model: Model) -> None:
    """Raise unless these are a product and a model that fit each other."""
    if not isinstance(product, Product) or not isinstance(model, Model):
        raise TypeError(
            "expected a product and then a model, such as European(...) and "
            f"BlackScholes(...), got {type(product).__name__} and "
            f"{type(model).__name__}"
        )
    product.check_assets(model.assets)
    product.check_spot(model.spot)
