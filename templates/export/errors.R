{# The R expressions for a least-squares fit's errors. `kind` is "model", "hc2" or "hc3". #}
{% macro covariance(fit, kind, rows="d") -%}
{% if clustered %}cr2({{ fit }}, {{ rows }}){% elif kind == "model" %}vcov({{ fit }}){% else %}{{ kind }}({{ fit }}){% endif %}
{%- endmacro %}

{% macro coefficient(fit, term, kind, rows="d") -%}
{% if clustered %}clustered({{ fit }}, {{ term }}, {{ rows }}){% else %}coefficient({{ fit }}, {{ term }}, {{ covariance(fit, kind) }}){% endif %}
{%- endmacro %}

{% macro shift(fit, is_event=false) -%}
{% if (plan.mediator_sd_by_arm or is_event) and not clustered %}welch({{ fit }}, d, {{ 2 if robust else 1 }}){% else %}{{ coefficient(fit, '"arm"', "hc3" if robust else "model") }}{% endif %}
{%- endmacro %}
